#pragma once

#include "BodyLanes.h"
#include "PassResult.h"
#include "openmm/internal/ThreadPool.h"
#include "system/Shapes.h"

namespace Refined {

/** The bodies or the movers of one Context, arranged in SIMD blocks. */
class CpuBlocks final : private OpenMM::ThreadPool::Task {
  public:
    /**
     * @param forms    a MoverKind for each of the distinct shapes
     * @param threads  may be null
     */
    CpuBlocks(const BodyLanes& lanes, const Units& units, const Shapes& shapes,
              const std::vector<int>& forms, OpenMM::ThreadPool* threads);

    /** Adds to the result, in an order that does not depend on the number of threads. */
    void run(const BodyWork& work, PassResult& result);
    /** The slow ones of bodies. */
    void saveLoads();
    void restoreLoads();

  private:
    struct Chunk {
        int firstBlock, numBlocks;
        PassResult result;
    };

    void execute(OpenMM::ThreadPool& pool, int thread) override;
    void runChunks(int begin, int end);

    const BodyLanes& lanes;
    OpenMM::ThreadPool* threads;
    std::vector<BodyBlock> blocks;
    std::vector<int> atoms, innerAtoms;
    std::vector<double> shapeValues, fields, savedLoads;
    std::vector<Chunk> chunks; // the solute's first
    size_t numSoluteChunks = 0, numActiveChunks = 0;
    BodyWork work{};
};

} // namespace Refined
