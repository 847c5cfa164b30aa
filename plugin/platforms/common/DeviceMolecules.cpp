#include "DeviceMolecules.h"
#include "DeviceSource.h"
#include "kernels/controls.h"
#include "openmm/common/ContextSelector.h"

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

constexpr size_t PieceSize = 64; // atoms
constexpr int NumBlocks = 32;    // whose sums the host reads

} // namespace

DeviceMolecules::DeviceMolecules(ComputeContext& cc, const AtomLists& molecules,
                                 const vector<double>& factors, ArrayInterface& savedPositions,
                                 ArrayInterface& savedCorrections)
    : cc(cc) {
    ContextSelector selector(cc);
    createPieces(molecules);
    createMixed(cc, atomFactors, factors.size(), "moleculeFactors");
    atomFactors.upload(factors, /*convert=*/true);
    createMixed(cc, netForces, 3 * numPieces, "netForces");
    createMixed(cc, others, 3 * numPieces, "pieceSums");
    createMixed(cc, partialSums, 3 * NumBlocks, "moleculeSums");

    const ComputeProgram program = cc.compileProgram(refinedMoleculeSource());
    sumKernel = program->createKernel("sumRefinedPieces");
    addArguments(sumKernel, 2, {numPieces, cc.getPaddedNumAtoms()},
                 {&pieceStart, &atoms, &atomFactors, &cc.getPosq(), &correctionsOf(cc),
                  &savedPositions, &savedCorrections, &cc.getLongForceBuffer()});
    multiplyKernel = program->createKernel("multiplyRefinedMolecules");
    addArguments(multiplyKernel, 0, {int(molecules.size())},
                 {&firstPiece, &pieceStart, &netForces, &others, &partialSums});
    strainKernel = program->createKernel("strainRefinedMolecules");
    addArguments(strainKernel, 3, {numPieces},
                 {&moleculeOfPiece, &firstPiece, &pieceStart, &atoms, &others, &cc.getPosq()});
}

void DeviceMolecules::createPieces(const AtomLists& molecules) {
    vector<int> members, starts, firsts, owners;
    for (const vector<int>& molecule : molecules) {
        for (size_t begin = 0; begin < molecule.size(); begin += PieceSize) {
            if (begin == 0)
                firsts.push_back(starts.size());
            starts.push_back(members.size() + begin);
            owners.push_back(firsts.size() - 1);
        }
        members.insert(members.end(), molecule.begin(), molecule.end());
    }
    firsts.push_back(numPieces = starts.size());
    starts.push_back(members.size());
    createFrom(cc, atoms, members, "moleculeAtoms");
    createFrom(cc, pieceStart, starts, "pieceStart");
    createFrom(cc, firstPiece, firsts, "firstPiece");
    createFrom(cc, moleculeOfPiece, owners, "moleculeOfPiece");
}

void DeviceMolecules::sumPieces(int what, ComputeArray& sums) {
    sumKernel->setArg(0, what);
    sumKernel->setArg(1, sums);
    sumKernel->execute(3 * numPieces);
}

void DeviceMolecules::findNetForces(Source source) {
    ContextSelector selector(cc);
    sumPieces(source == Shifts ? PIECE_WEIGHED_SHIFTS : PIECE_FORCES, netForces);
}

Vec3 DeviceMolecules::netForcesTimesShifts() {
    ContextSelector selector(cc);
    sumPieces(PIECE_SHIFTS, others);
    multiplyKernel->execute(NumBlocks * GROUP_SIZE, GROUP_SIZE);
    const vector<double> sums = downloadMixed(partialSums);
    Vec3 total;
    for (size_t i = 0; i < sums.size(); i++)
        total[i % 3] += sums[i];
    return total;
}

void DeviceMolecules::strain(Vec3 parts) {
    ContextSelector selector(cc);
    sumPieces(PIECE_POSITIONS, others);
    for (int axis = 0; axis < 3; axis++)
        setReal(strainKernel, axis, parts[axis], mixedSize(cc));
    strainKernel->execute(3 * numPieces);
}

} // namespace Refined
