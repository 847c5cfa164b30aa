// How a pass begins and ends. DevicePass::setStages follows the order of these arguments.

#define STAGE_ARGUMENTS                                                                            \
    int4 codes0, Uniform4 values0, int4 codes1, Uniform4 values1, int4 codes2, Uniform4 values2,   \
        int4 codes3, Uniform4 values3, int numStages, int key0, int key1, Uniform ratio,           \
        Uniform limit

MATH void unpackStages(LOCAL_ARG Stage* stages, int4 codes, Uniform4 values) {
    int each[4] = {codes.x, codes.y, codes.z, codes.w};
    Uniform value[4] = {values.x, values.y, values.z, values.w};
    for (int i = 0; i < 4; i++) {
        Stage stage = {each[i] & 0xff, each[i] >> 8 & 0xff, each[i] >> 16, value[i]};
        stages[i] = stage;
    }
}

#define UNPACK_STAGES(stages)                                                                      \
    if (LOCAL_ID == 0) {                                                                           \
        unpackStages(stages, codes0, values0);                                                     \
        unpackStages(stages + 4, codes1, values1);                                                 \
        unpackStages(stages + 8, codes2, values2);                                                 \
        unpackStages(stages + 12, codes3, values3);                                                \
    }                                                                                              \
    SYNC_THREADS

MATH Pass passOf(GLOBAL const mixed* controls, Uniform ratio, int key0, int key1, Uniform limit) {
    Pass pass = {NUM(controls[CONTROL_SCALE]),
                 NUM(controls[CONTROL_SCALE + 1]),
                 ratio,
                 (unsigned int)key0,
                 (unsigned int)key1,
                 limit,
                 NUM(controls[CONTROL_MOMENTUM]),
                 NUM(controls[CONTROL_MOMENTUM + 1]),
                 NUM(controls[CONTROL_MOMENTUM + 2])};
    return pass;
}

// One total for each group of threads, always in the same order. The booking adds them up.
#define WRITE_PARTIAL_SUMS(sums, scratch)                                                          \
    if (takesSums) {                                                                               \
        UNROLL                                                                                     \
        for (int i = 0; i < SUM_COUNT; i++)                                                        \
            scratch[i * GROUP_SIZE + LOCAL_ID] = sums.of[i];                                       \
    }                                                                                              \
    SYNC_THREADS                                                                                   \
    if (takesSums && LOCAL_ID < SUM_COUNT) {                                                       \
        Scalar total = 0;                                                                          \
        for (int thread = 0; thread < GROUP_SIZE; thread++)                                        \
            total += scratch[LOCAL_ID * GROUP_SIZE + thread];                                      \
        partialSums[GROUP_ID * SUM_COUNT + LOCAL_ID] = total;                                      \
    }
