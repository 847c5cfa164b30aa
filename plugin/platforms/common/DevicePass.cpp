#include "DevicePass.h"
#include <numeric>

using namespace OpenMM;
using std::vector;

namespace Refined {

DevicePass::DevicePass(ComputeContext& cc, const Units& units, int scalarSize)
    : cc(cc), scalarSize(scalarSize), bodyOrder(units.size()) {
    for (const Unit* unit : units)
        firstAtoms.push_back(unit->atoms[0]);
    std::iota(bodyOrder.begin(), bodyOrder.end(), 0);
    numSoluteBodies = std::stable_partition(bodyOrder.begin(), bodyOrder.end(),
                                            [&](int b) { return units[b]->isSolute; }) -
                      bodyOrder.begin();
    vector<int> starts{0}, members;
    for (int b : bodyOrder) {
        members.insert(members.end(), units[b]->atoms.begin(), units[b]->atoms.end());
        starts.push_back(members.size());
    }
    createFrom(cc, bodyStart, starts, "bodyStart");
    createFrom(cc, bodyAtoms, members, "bodyAtoms");
    createFrom(cc, shapeStart, vector<int>(units.size()), "shapeStart");
    createZeros(cc, shapeValues, 1, scalarSize, "shapeValues");
}

void DevicePass::setTables(const Shapes& tables) {
    vector<double> values{0};
    vector<int> starts;
    for (const Shape& table : tables.distinct) {
        starts.push_back(values.size());
        values.insert(values.end(), table.begin(), table.end());
    }
    if (shapeValues.getSize() != values.size())
        shapeValues.resize(values.size());
    shapeValues.upload(values, /*convert=*/true);
    shapeStartOfAtom.assign(cc.getNumAtoms(), -1);
    for (size_t b = 0; b < firstAtoms.size(); b++)
        shapeStartOfAtom[firstAtoms[b]] = starts[tables.indexOfBody[b]];
    placeShapes();
}

void DevicePass::placeShapes() {
    vector<int> starts;
    for (int b : bodyOrder)
        starts.push_back(shapeStartOfAtom[cc.getAtomIndex()[firstAtoms[b]]]);
    starts.push_back(0);
    if (starts != placedShapes)
        shapeStart.upload(placedShapes = starts);
}

void DevicePass::createKernel(const char* name, int numOthers) {
    kernel = program->createKernel(name);
    for (int i = 0; i < NumStageArguments + numOthers; i++)
        kernel->addArg(); // set at each launch
}

/** They travel as arguments, four to a vector, so that no pass needs a transfer. */
void DevicePass::setStages(const vector<Stage>& stages, const Pass& pass) {
    int c[MAX_STAGES] = {};
    double v[MAX_STAGES] = {};
    for (size_t i = 0; i < stages.size(); i++) {
        c[i] = stages[i].kind | stages[i].parts << 8 | stages[i].option << 16;
        v[i] = stages[i].value;
    }
    int index = 0;
    for (int i = 0; i < MAX_STAGES; i += 4) {
        kernel->setArg(index++, mm_int4(c[i], c[i + 1], c[i + 2], c[i + 3]));
        if (scalarSize == 8)
            kernel->setArg(index++, mm_double4(v[i], v[i + 1], v[i + 2], v[i + 3]));
        else
            kernel->setArg(index++, mm_float4(v[i], v[i + 1], v[i + 2], v[i + 3]));
    }
    for (const int value : {int(stages.size()), int(pass.key0), int(pass.key1)})
        kernel->setArg(index++, value);
    for (const double value : {pass.ratio, pass.limit})
        setReal(kernel, index++, value, scalarSize);
}

void DevicePass::launch(int numItems, bool takesSums, int blockSize) {
    const int blocks = std::clamp((numItems + blockSize - 1) / blockSize, 1,
                                  std::min(MaxBlocks, cc.getNumThreadBlocks()));
    kernel->execute(blocks * blockSize, blockSize);
    if (takesSums)
        numPartials = blocks;
}

bool DevicePass::actsOnSolvent(const vector<Stage>& stages) {
    return std::any_of(stages.begin(), stages.end(), [](Stage s) { return s.parts & ON_SOLVENT; });
}

} // namespace Refined
