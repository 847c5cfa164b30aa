#include "CpuBodies.h"
#include "openmm/OpenMMException.h"
#include <algorithm>
#include <cstdlib>
#include <map>
#include <numeric>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

constexpr int BlocksPerChunk = 16;
constexpr size_t MinThreadedBlocks = 512; // below this, waking the threads costs more than it saves
constexpr int LoadValues = 3 * BODY_LOADS;

/** The first element on a cache line. The storage has eight doubles to spare. */
double* aligned(vector<double>& storage) {
    return storage.data() + (-reinterpret_cast<uintptr_t>(storage.data()) % 64) / sizeof(double);
}

} // namespace

const BodyLanes& chooseLanes() {
    vector<const BodyLanes*> usable{&baselineLanes};
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable.push_back(&avx2Lanes);
    if (__builtin_cpu_supports("avx512f"))
        usable.push_back(&avx512Lanes);
#endif
    const char* wanted = std::getenv("OPENMM_REFINED_SIMD");
    if (!wanted || !*wanted)
        return *usable.back();
    std::string names;
    for (const BodyLanes* lanes : usable) {
        if (std::string(wanted) == lanes->name)
            return *lanes;
        names += std::string(" ") + lanes->name;
    }
    throw OpenMMException("OPENMM_REFINED_SIMD is '" + std::string(wanted) +
                          "', but this processor has:" + names);
}

CpuBodies::CpuBodies(const Partition& partition, const Shapes& shapes, ThreadPool* threads)
    : lanes(chooseLanes()), threads(threads) {
    const size_t width = lanes.width;
    auto kind = [&](int body) {
        return std::pair(partition.bodies[body].atoms.size(), isLinearShape(shapes.of(body)));
    };
    vector<int> order(partition.bodies.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return kind(a) < kind(b); });

    std::map<vector<int>, size_t> tables; // blocks of like bodies share a table of shapes
    vector<std::pair<size_t, size_t>> offsets;
    vector<double> packed;
    vector<int> members, shapeIndices(width);
    for (size_t next = 0; next < order.size();) {
        const int first = order[next];
        members.clear();
        while (next < order.size() && members.size() < width && kind(order[next]) == kind(first))
            members.push_back(order[next++]);
        const auto [numAtoms, linear] = kind(first);
        blocks.push_back({nullptr, nullptr, nullptr, int(numAtoms), int(members.size()), linear});
        members.resize(width, first);

        for (size_t lane = 0; lane < width; lane++)
            shapeIndices[lane] = shapes.indexOfBody[members[lane]];
        const auto [table, isNew] = tables.try_emplace(shapeIndices, packed.size());
        for (size_t field = 0; isNew && field < shapeLength(numAtoms); field++)
            for (int body : members)
                packed.push_back(shapes.of(body)[field]);
        offsets.emplace_back(atoms.size(), table->second);
        for (size_t atom = 0; atom < numAtoms; atom++)
            for (int body : members)
                atoms.push_back(partition.bodies[body].atoms[atom]);
    }

    shapeValues.resize(packed.size() + 8);
    std::copy(packed.begin(), packed.end(), aligned(shapeValues));
    fields.resize(blocks.size() * 3 * BODY_FIELDS * width + 8);
    for (size_t b = 0; b < blocks.size(); b++) {
        blocks[b].atoms = &atoms[offsets[b].first];
        blocks[b].shape = aligned(shapeValues) + offsets[b].second;
        blocks[b].fields = aligned(fields) + b * 3 * BODY_FIELDS * width;
    }
    savedLoads.resize(blocks.size() * LoadValues * width);
    chunkSums.resize((blocks.size() + BlocksPerChunk - 1) / BlocksPerChunk);
}

void CpuBodies::run(const BodyWork& newWork, EnergySums& sums) {
    work = &newWork;
    if (threads && threads->getNumThreads() > 1 && blocks.size() >= MinThreadedBlocks) {
        threads->execute(*this);
        threads->waitForThreads();
    } else {
        runChunks(0, chunkSums.size());
    }
    for (const EnergySums& chunk : chunkSums)
        for (int i = 0; i < SUM_COUNT; i++)
            sums[i] += chunk[i];
}

void CpuBodies::execute(ThreadPool& pool, int thread) {
    runChunks(chunkSums.size() * thread / pool.getNumThreads(),
              chunkSums.size() * (thread + 1) / pool.getNumThreads());
}

void CpuBodies::runChunks(int begin, int end) {
    for (int chunk = begin; chunk < end; chunk++) {
        const int first = chunk * BlocksPerChunk;
        lanes.run(*work, &blocks[first], std::min<int>(BlocksPerChunk, blocks.size() - first),
                  chunkSums[chunk].data());
    }
}

void CpuBodies::saveLoads() {
    const size_t length = LoadValues * lanes.width;
    for (size_t b = 0; b < blocks.size(); b++)
        std::copy_n(blocks[b].fields, length, &savedLoads[b * length]);
}

void CpuBodies::restoreLoads() {
    const size_t length = LoadValues * lanes.width;
    for (size_t b = 0; b < blocks.size(); b++)
        std::copy_n(&savedLoads[b * length], length, blocks[b].fields);
}

} // namespace Refined
