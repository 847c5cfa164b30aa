// Takes a chunk of blocks through a pass. The including file defines runStage and Motion.

int run(const BodyWork& work, const BodyBlock* blocks, int numBlocks, double* out) {
    using Function = decltype(runStage<0>);
    static constexpr Function* ByKind[] = {runStage<0>,  runStage<1>,  runStage<2>,  runStage<3>,
                                           runStage<4>,  runStage<5>,  runStage<6>,  runStage<7>,
                                           runStage<8>,  runStage<9>,  runStage<10>, runStage<11>,
                                           runStage<12>, runStage<13>, runStage<14>, runStage<15>,
                                           runStage<16>, runStage<17>, runStage<18>};
    static_assert(sizeof(ByKind) / sizeof(*ByKind) == STAGE_KINDS);
    Motion motions[BlocksPerChunk];
    Sums total = noSums();
    int fault = FAULT_NONE;
    for (const Stage* stage = work.stages; stage < work.stages + work.numStages; stage++)
        if (stage->parts & (blocks[0].isSolute ? ON_SOLUTE : ON_SOLVENT))
            fault |= ByKind[stage->kind](work, blocks, numBlocks, motions, *stage, total);
    for (int i = 0; i < SUM_COUNT; i++) {
        out[i] = 0;
        for (int lane = 0; lane < Width; lane++)
            out[i] += laneOf(total.of[i], lane);
    }
    return fault;
}
