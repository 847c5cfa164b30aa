#pragma once

#include "BondedLanes.h"
#include "long_step/inner/InnerSystem.h"
#include "openmm/internal/ThreadPool.h"
#include "system/ForceTerms.h"

namespace Refined {

/**
 * The forces of harmonic bonds and angles, and of periodic and Ryckaert-Bellemans torsions, on SIMD
 * lanes. It finds no energy.
 */
class CpuBonded final : private OpenMM::ThreadPool::Task {
  public:
    /**
     * Takes those of the forces in these groups that it can, as they are now.
     *
     * @param threads  may be null
     */
    CpuBonded(const InnerSystem& copy, int groups, OpenMM::ThreadPool* threads);

    /** Whether it has taken the copy's force of this index. */
    bool has(int force) const { return isTaken[force]; }
    /** The sums do not depend on the number of threads. */
    void addForces(const std::vector<OpenMM::Vec3>& positions, std::vector<OpenMM::Vec3>& forces);

  private:
    /** The terms of a stretch of atoms, with its own copy of those that they act on. */
    struct Slice {
        std::vector<int> particles; // of the copy
        std::vector<OpenMM::Vec3> positions, forces;
        std::vector<BondedBlock> blocks;
        std::vector<int> atoms; // places in `particles`
        std::vector<double> constants;
    };
    void pack(std::vector<Term>& terms, Slice& slice) const;
    void execute(OpenMM::ThreadPool& pool, int thread) override;
    void run(Slice& slice) const;

    const BondedLanes& lanes;
    OpenMM::ThreadPool* const threads;
    std::vector<bool> isTaken;
    std::vector<Slice> slices;
    const std::vector<OpenMM::Vec3>* allPositions = nullptr;
};

} // namespace Refined
