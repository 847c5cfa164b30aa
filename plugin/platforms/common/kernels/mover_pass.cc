// The kernels that go over movers.

// Each thread takes a mover, and keeps it in registers through all stages. The solute's come first,
// and the inner forces have their atoms in the same order. MoverPass follows these arguments.
KERNEL void runRefinedMovers(STAGE_ARGUMENTS, int takesSums, int activeMovers, int numMovers,
                             int numSoluteMovers, int paddedNumAtoms, int innerStride,
                             GLOBAL real4* posq, GLOBAL real4* posqCorrection, GLOBAL mixed4* velm,
                             GLOBAL const mm_long* force, GLOBAL const int* atomIndex,
                             GLOBAL float* blame, GLOBAL real4* innerPosq,
                             GLOBAL mm_long* innerForces, GLOBAL const int* moverStart,
                             GLOBAL const int* moverAtoms, GLOBAL const int* tableStart,
                             GLOBAL const Scalar* tables, GLOBAL Scalar* loads,
                             GLOBAL mixed* partialSums, GLOBAL mixed* controls) {
    LOCAL Scalar scratch[SUM_COUNT * GROUP_SIZE];
    LOCAL Stage stages[MAX_STAGES];
    UNPACK_STAGES(stages)
    Pass pass = passOf(controls, ratio, key0, key1, limit);
    Atoms atoms = {posq, posqCorrection, velm, force, paddedNumAtoms, atomIndex, blame};
    Sums sums = noSums();

    int numItems = controls[CONTROL_STOPPED] != 0 ? 0 : activeMovers;
    for (int i = GLOBAL_ID; i < numItems; i += GLOBAL_SIZE) {
        bool isSolute = i < numSoluteMovers, hasInner = isSolute && ratio > 0;
        int start = moverStart[i], innerStart = hasInner ? start : 0;
        GLOBAL const Scalar* table = tables + tableStart[i];
        Body body = {atoms,
                     innerPosq + innerStart,
                     innerForces + innerStart,
                     hasInner ? innerStride : 0,
                     loads + i,
                     numMovers,
                     moverAtoms + start,
                     table,
                     moverStart[i + 1] - start,
                     (int)table[MOVER_KIND]};
        Motion motion = stillMotion();
        int fault = FAULT_NONE;
        for (int s = 0; s < numStages; s++)
            if (stages[s].parts & (isSolute ? ON_SOLUTE : ON_SOLVENT))
                fault |= runBodyStage(body, &motion, isSolute, pass, stages[s], &sums);
        if (fault)
            controls[CONTROL_FAULT] = fault;
    }
    WRITE_PARTIAL_SUMS(sums, scratch)
}

KERNEL void shareRefinedPositions(int count, GLOBAL const int* atoms, GLOBAL const real4* posq,
                                  GLOBAL real4* innerPosq) {
    for (int i = GLOBAL_ID; i < count; i += GLOBAL_SIZE)
        innerPosq[i] = posq[atoms[i]];
}
