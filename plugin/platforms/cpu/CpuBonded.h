#pragma once

#include "BondedLanes.h"
#include "long_step/inner/InnerSystem.h"
#include "openmm/internal/ThreadPool.h"
#include "system/ForceTerms.h"

namespace Refined {

/** Harmonic bonds and angles, and periodic and Ryckaert-Bellemans torsions, on SIMD lanes. */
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
    /** The results do not depend on the number of threads. */
    void evaluate(const std::vector<OpenMM::Vec3>& positions);

    // What the last evaluation found.

    double energy() const;
    /** Gives `add` each particle of the copy with a part of its force. */
    template <class Add> void addForces(Add add) const {
        for (const Slice& slice : slices)
            for (size_t i = 0; i < slice.particles.size(); i++)
                add(slice.particles[i], slice.forces[i]);
    }

  private:
    /** The terms of a stretch of atoms, with its own copy of those that they act on. */
    struct Slice {
        std::vector<int> particles; // of the copy
        std::vector<OpenMM::Vec3> positions, forces;
        std::vector<BondedBlock> blocks;
        std::vector<int> atoms; // places in `particles`
        std::vector<double> constants;
        double energy = 0;
    };
    void pack(std::vector<Term>& terms, Slice& slice) const;
    void execute(OpenMM::ThreadPool& pool, int thread) override;
    void run(Slice& slice) const;

    const BondedLanes& lanes;
    OpenMM::ThreadPool* const threads;
    std::vector<bool> isTaken;
    std::vector<Slice> slices;
    double meanEnergy = 0; // of the torsions
    const std::vector<OpenMM::Vec3>* allPositions = nullptr;
};

} // namespace Refined
