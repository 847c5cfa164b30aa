// The kernels that go over bodies and points.

// Runs the phases from `begin` up to `end`, where each stage counts as PHASES of them.
MATH int runPoints(Cluster cluster, int numPoints, bool isSolute, Pass pass,
                   LOCAL_ARG const Stage* stages, int begin, int end, Uniform tolerance,
                   Sums* sums) {
    int fault = FAULT_NONE;
    for (int next = begin; next < end; next++) {
        Stage stage = stages[next / PHASES];
        int phase = next % PHASES, solve = SOLVE_AFTER(stage.kind, phase);
        if (stage.parts & (isSolute ? ON_SOLUTE : ON_SOLVENT)) {
            Point point = cluster.first;
            for (int i = 0; i < numPoints; i++, point.fields.row++) {
                point.atom = cluster.pointAtoms[point.fields.row];
                runPointPhase(point, isSolute, pass, stage, phase, sums);
            }
            if (cluster.count && solve == SOLVE_SHIFTS)
                fault |= constrainShifts(cluster, tolerance);
            if (cluster.count && solve == SOLVE_VELOCITIES)
                constrainVelocities(cluster);
        }
        if (solve == SOLVE_NOTHING)
            next += PHASES - 1 - phase;
    }
    return fault;
}

// Each thread takes a body, or a group of points: a cluster, or a point by itself. A group's row
// has the fields of PointCluster. The solute's bodies and groups come first, so a pass that leaves
// the solvent alone is told of fewer. BodyPass follows this order.
KERNEL void
runRefinedPass(STAGE_ARGUMENTS, mixed tolerance, int beginPhase, int endPhase, int takesSums,
               int activeBodies, int activeGroups, int numBodies, int numSoluteBodies,
               int numPoints, int numConstrained, int numSolutePoints, int paddedNumAtoms,
               GLOBAL real4* posq, GLOBAL real4* posqCorrection, GLOBAL mixed4* velm,
               GLOBAL mixed4* posDelta, GLOBAL const mm_long* force, GLOBAL const int* atomIndex,
               GLOBAL float* blame, GLOBAL const int* bodyStart, GLOBAL const int* bodyAtoms,
               GLOBAL const int* shapeStart, GLOBAL const mixed* shapes, GLOBAL mixed* bodyLoads,
               GLOBAL mixed* bodyFields, GLOBAL const int* pointAtoms, GLOBAL const int* groups,
               GLOBAL const int* ends, GLOBAL const mixed* lengths, GLOBAL mixed* pointLoads,
               GLOBAL mixed* pointFields, GLOBAL mixed* partialSums, GLOBAL mixed* controls) {
    LOCAL mixed scratch[SUM_COUNT * GROUP_SIZE];
    LOCAL Stage stages[MAX_STAGES];
    UNPACK_STAGES(stages)
    Pass pass = passOf(controls, ratio, key0, key1, limit);
    Atoms atoms = {posq, posqCorrection, velm, force, paddedNumAtoms, atomIndex, blame};
    Sums sums = noSums();

    int numItems = controls[CONTROL_STOPPED] != 0 ? 0 : activeBodies + activeGroups;
    for (int i = GLOBAL_ID; i < numItems; i += GLOBAL_SIZE) {
        int fault = FAULT_NONE;
        if (i < activeBodies) {
            Body body = {atoms,
                         {bodyLoads, bodyFields, numBodies, i},
                         bodyAtoms + bodyStart[i],
                         shapes + shapeStart[i],
                         bodyStart[i + 1] - bodyStart[i]};
            Motion motion = {origin(), {origin(), origin(), origin()}, {origin(), origin()}};
            bool isSolute = i < numSoluteBodies;
            for (int s = 0; s < numStages; s++)
                if (stages[s].parts & (isSolute ? ON_SOLUTE : ON_SOLVENT))
                    fault |= runBodyStage(body, &motion, isSolute, pass, stages[s], &sums);
        } else {
            GLOBAL const int* group = groups + 4 * (i - activeBodies);
            Point first = {atoms,
                           posDelta,
                           {pointLoads, pointFields, numPoints, group[0]},
                           pointAtoms[group[0]],
                           group[0] < numConstrained};
            Cluster cluster = {first, pointAtoms, ends + 2 * group[2], lengths + group[2],
                               group[3]};
            fault = runPoints(cluster, group[1], group[0] < numSolutePoints, pass, stages,
                              beginPhase, endPhase, tolerance, &sums);
        }
        if (fault)
            controls[CONTROL_FAULT] = fault;
    }
    WRITE_PARTIAL_SUMS(sums, scratch)
}

// Hides some atoms' shifts or velocities from OpenMM's solver, which then finds nothing to correct.
KERNEL void shieldRefinedAtoms(int hides, GLOBAL mixed4* values, int count, GLOBAL const int* atoms,
                               GLOBAL mixed4* hidden) {
    for (int i = GLOBAL_ID; i < count; i += GLOBAL_SIZE) {
        if (hides)
            hidden[i] = values[atoms[i]];
        writeVector(values, atoms[i], hides ? origin() : readVector(hidden, i));
    }
}
