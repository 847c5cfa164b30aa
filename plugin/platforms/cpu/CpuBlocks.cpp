#include "CpuBlocks.h"
#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <numeric>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

constexpr size_t MinThreadedBlocks = 256; // below this, waking the threads costs more than it saves
constexpr int LoadValues = 3 * BODY_LOADS;

/** The first element on a cache line. The storage has eight doubles to spare. */
double* aligned(vector<double>& storage) {
    return storage.data() + (-reinterpret_cast<uintptr_t>(storage.data()) % 64) / sizeof(double);
}

} // namespace

CpuBlocks::CpuBlocks(const BodyLanes& lanes, const Units& units, const Shapes& shapes,
                     const vector<int>& forms, ThreadPool* threads)
    : lanes(lanes), threads(threads) {
    const size_t width = lanes.width;
    auto kind = [&](int index) {
        const Unit& unit = *units[index];
        return std::tuple(!unit.isSolute, unit.atoms.size(), forms[shapes.indexOfBody[index]]);
    };
    vector<int> order(units.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return kind(a) < kind(b); });

    vector<int> innerStart{0}; // the inner forces have the solute's movers in this order
    for (const Unit* unit : units)
        innerStart.push_back(innerStart.back() + unit->atoms.size());

    std::map<vector<int>, size_t> tables;  // blocks of like bodies share a table of shapes
    vector<std::array<size_t, 3>> offsets; // of each block's atoms, shapes and fields
    size_t numFields = 0;
    vector<double> packed;
    vector<int> members, shapeIndices(width);
    for (size_t next = 0; next < order.size();) {
        const int first = order[next];
        members.clear();
        while (next < order.size() && members.size() < width && kind(order[next]) == kind(first))
            members.push_back(order[next++]);
        const auto [isSolvent, numAtoms, form] = kind(first);
        if (chunks.empty() || chunks.back().numBlocks == BlocksPerChunk ||
            blocks.back().isSolute == isSolvent)
            chunks.push_back({int(blocks.size()), 0, {}});
        chunks.back().numBlocks++;
        numSoluteChunks = isSolvent ? numSoluteChunks : chunks.size();
        blocks.push_back({nullptr, nullptr, nullptr, nullptr, int(numAtoms), int(members.size()),
                          form, !isSolvent});
        members.resize(width, first);

        for (size_t lane = 0; lane < width; lane++)
            shapeIndices[lane] = shapes.indexOfBody[members[lane]];
        const auto [table, isNew] = tables.try_emplace(shapeIndices, packed.size());
        for (size_t lane = 0; isNew && lane < width; lane++) {
            const Shape& values = shapes.of(members[lane]);
            packed.resize(table->second + values.size() * width);
            for (size_t field = 0; field < values.size(); field++)
                packed[table->second + field * width + lane] = values[field];
        }
        offsets.push_back({atoms.size(), table->second, numFields});
        numFields += form == MOVER_STAR ? 3 * numAtoms : size_t(BODY_FIELDS);
        for (size_t atom = 0; atom < numAtoms; atom++)
            for (int body : members) {
                atoms.push_back(units[body]->atoms[atom]);
                if (!isSolvent)
                    innerAtoms.push_back(innerStart[body] + atom);
            }
    }

    shapeValues.resize(packed.size() + 8);
    std::copy(packed.begin(), packed.end(), aligned(shapeValues));
    fields.resize(numFields * 3 * width + 8);
    for (size_t b = 0; b < blocks.size(); b++) {
        blocks[b].atoms = &atoms[offsets[b][0]];
        blocks[b].innerAtoms = blocks[b].isSolute ? &innerAtoms[offsets[b][0]] : nullptr;
        blocks[b].shape = aligned(shapeValues) + offsets[b][1];
        blocks[b].fields = aligned(fields) + offsets[b][2] * 3 * width;
    }
}

void CpuBlocks::run(const BodyWork& newWork, PassResult& result) {
    work = newWork;
    work.blocksEnd = blocks.data() + blocks.size();
    const bool hasSolvent = std::any_of(work.stages, work.stages + work.numStages,
                                        [](Stage stage) { return stage.parts & ON_SOLVENT; });
    numActiveChunks = hasSolvent ? chunks.size() : numSoluteChunks;
    if (threads && threads->getNumThreads() > 1 &&
        numActiveChunks * BlocksPerChunk >= MinThreadedBlocks) {
        threads->execute(*this);
        threads->waitForThreads();
    } else {
        runChunks(0, numActiveChunks);
    }
    for (size_t chunk = 0; chunk < numActiveChunks; chunk++)
        result.add(chunks[chunk].result);
}

void CpuBlocks::execute(ThreadPool& pool, int thread) {
    runChunks(numActiveChunks * thread / pool.getNumThreads(),
              numActiveChunks * (thread + 1) / pool.getNumThreads());
}

void CpuBlocks::runChunks(int begin, int end) {
    for (Chunk* chunk = chunks.data() + begin; chunk < chunks.data() + end; chunk++)
        chunk->result.fault =
            lanes.run(work, &blocks[chunk->firstBlock], chunk->numBlocks, chunk->result.sums);
}

void CpuBlocks::saveLoads() {
    const size_t length = LoadValues * lanes.width;
    savedLoads.resize(blocks.size() * length);
    for (size_t b = 0; b < blocks.size(); b++)
        std::copy_n(blocks[b].fields, length, &savedLoads[b * length]);
}

void CpuBlocks::restoreLoads() {
    const size_t length = LoadValues * lanes.width;
    for (size_t b = 0; b < blocks.size(); b++)
        std::copy_n(&savedLoads[b * length], length, blocks[b].fields);
}

} // namespace Refined
