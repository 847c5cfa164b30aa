// The kernels. Each thread takes bodies, then points, in strides of the grid.

// CommonStepKernel::setArguments follows this order.
#define PASS_PARAMETERS                                                                            \
    mixed h, mixed scale, mixed scaleTranslation, mixed scaleRotation, int flags, int stages,      \
        int numBodies, int numPoints, int numConstrained, int paddedNumAtoms, GLOBAL real4 *posq,  \
        GLOBAL real4 *posqCorrection, GLOBAL mixed4 *velm, GLOBAL mixed4 *posDelta,                \
        GLOBAL const mm_long *force, GLOBAL const int *bodyStart, GLOBAL const int *bodyAtoms,     \
        GLOBAL const int *shapeStart, GLOBAL const mixed *shapes, GLOBAL mixed *bodyLoads,         \
        GLOBAL mixed *bodyFields, GLOBAL const int *pointAtoms, GLOBAL mixed *pointLoads,          \
        GLOBAL mixed *pointFields, GLOBAL mixed *groupSums

#define BEGIN_PASS                                                                                 \
    LOCAL mixed scratch[SUM_COUNT * GROUP_SIZE];                                                   \
    Pass pass = {h, scale, scaleTranslation, scaleRotation, flags};                                \
    Atoms atoms = {posq, posqCorrection, velm, posDelta, force, paddedNumAtoms};                   \
    Sums sums = noSums()

#define BODY_AT(i)                                                                                 \
    {atoms,                                                                                        \
     {bodyLoads, bodyFields, numBodies, i},                                                        \
     bodyAtoms + bodyStart[i],                                                                     \
     shapes + shapeStart[i],                                                                       \
     bodyStart[i + 1] - bodyStart[i]}

#define POINT_AT(i) {atoms, {pointLoads, pointFields, numPoints, i}, pointAtoms[i]}

// One total for each group, always in the same order. The host adds up the groups.
MATH void recordSums(Sums sums, int flags, LOCAL_ARG mixed* scratch, GLOBAL mixed* groupSums) {
    for (int i = 0; i < SUM_COUNT; i++)
        scratch[i * GROUP_SIZE + LOCAL_ID] = sums.of[i];
    SYNC_THREADS
    if ((flags & PASS_SUM) && LOCAL_ID < SUM_COUNT) {
        mixed total = 0;
        for (int thread = 0; thread < GROUP_SIZE; thread++)
            total += scratch[LOCAL_ID * GROUP_SIZE + thread];
        GLOBAL mixed* recorded = groupSums + GROUP_ID * SUM_COUNT + LOCAL_ID;
        *recorded = flags & PASS_AVERAGE ? (*recorded + total) / 2 : total;
    }
}

KERNEL void openRefinedStep(PASS_PARAMETERS) {
    BEGIN_PASS;
    for (int i = GLOBAL_ID; i < numBodies; i += GLOBAL_SIZE) {
        Body body = BODY_AT(i);
        if (stages & STAGE_FINISH) {
            openBodyStep(body, pass, &sums);
        } else { // the solver sees the bodies' constraints too; give it nothing to correct
            for (int j = 0; j < body.count; j++)
                writeVector(posDelta, body.members[j], origin());
        }
    }
    for (int i = GLOBAL_ID; i < numPoints; i += GLOBAL_SIZE) {
        Point point = POINT_AT(i);
        if (stages & STAGE_BACKWARD)
            proposeBackwardShift(point, pass);
        if (stages & STAGE_PROPOSE)
            proposeShift(point, pass);
        if (stages & STAGE_FINISH)
            openPointStep(point, pass, &sums);
    }
    recordSums(sums, flags, scratch, groupSums);
}

KERNEL void closeRefinedStep(PASS_PARAMETERS) {
    BEGIN_PASS;
    for (int i = GLOBAL_ID; i < numBodies; i += GLOBAL_SIZE) {
        Body body = BODY_AT(i);
        if (stages & STAGE_FINISH) {
            for (int j = 0; j < body.count && stages == STAGE_FINISH && !(flags & PASS_KICK); j++)
                setAtomVelocity(body, j, readVector(posDelta, body.members[j]));
            closeBodyStep(body, pass, &sums);
        } else { // nor velocities: a kick writes them anew, and otherwise posDelta keeps them
            for (int j = 0; j < body.count; j++) {
                if (!(flags & PASS_KICK))
                    writeVector(posDelta, body.members[j], atomVelocity(body, j));
                setAtomVelocity(body, j, origin());
            }
        }
    }
    for (int i = GLOBAL_ID; i < numPoints; i += GLOBAL_SIZE) {
        Point point = POINT_AT(i);
        if (stages & STAGE_PROPOSE)
            kickPoint(point, pass);
        if (stages & STAGE_FINISH)
            closePointStep(point, pass, i < numConstrained, &sums);
    }
    recordSums(sums, flags, scratch, groupSums);
}

// Scales the velocities, and marks the positions.
KERNEL void pauseRefinedSteps(mixed scale, int numAtoms, GLOBAL mixed4* velm,
                              GLOBAL const real4* posq, GLOBAL real4* mark) {
    for (int i = GLOBAL_ID; i < numAtoms; i += GLOBAL_SIZE) {
        writeVector(velm, i, scaled(scale, readVector(velm, i)));
        mark[i] = posq[i];
    }
}

KERNEL void compareRefinedMark(int numAtoms, GLOBAL const real4* posq, GLOBAL const real4* mark,
                               GLOBAL int* differs) {
    for (int i = GLOBAL_ID; i < numAtoms; i += GLOBAL_SIZE)
        if (posq[i].x != mark[i].x || posq[i].y != mark[i].y || posq[i].z != mark[i].z)
            *differs = 1;
}
