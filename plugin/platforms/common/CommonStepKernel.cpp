#include "CommonStepKernel.h"
#include "DeviceContext.h"
#include "DeviceMolecules.h"
#include "openmm/common/ContextSelector.h"
#include <utility>

using namespace OpenMM;
using std::vector;

namespace Refined {

class CommonStepKernel::SortListener : public ComputeContext::ReorderListener {
  public:
    explicit SortListener(std::shared_ptr<Voided> voided) : voided(std::move(voided)) {}
    void execute() override { *voided = {true, true, {true, true, true}}; }

  private:
    std::shared_ptr<Voided> voided;
};

CommonStepKernel::CommonStepKernel(const std::string& name, const Platform& platform,
                                   ContextImpl& context)
    : FusingKernel(name, platform, context), cc(computeContextOf(context)) {}

void CommonStepKernel::createLedger(const ThermostatProgram& thermostat) {
    cc.initializeContexts();
    cc.addReorderListener(new SortListener(voided));

    ContextSelector selector(cc);
    deviceLedger.emplace(cc, thermostat, DevicePass::MaxBlocks);
    if (cc.getNumContexts() == 1)
        silentEnergy.emplace(context, cc);
}

void CommonStepKernel::adoptPass(std::unique_ptr<DevicePass> pass, vector<ArrayInterface*> loads) {
    devicePass = std::move(pass);
    saved = {&cc.getPosq(), &cc.getVelm()};
    if (cc.getUseMixedPrecision())
        saved.push_back(&cc.getPosqCorrection());
    saved.insert(saved.end(), loads.begin(), loads.end());
    for (size_t i = 0; i < saved.size(); i++)
        copies[i].initialize(cc, saved[i]->getSize(), saved[i]->getElementSize(), "savedAtoms");
    createMarkKernels();
    createMixed(cc, fewAtoms, 4 * MAX_READ_ATOMS, "fewAtoms");
    readKernel = devicePass->program->createKernel("readRefinedAtoms");
    addArguments(readKernel, 2, {cc.getNumAtoms()},
                 {&cc.getAtomIndexArray(), &cc.getPosq(), &correctionsOf(cc), &fewAtoms});
}

void CommonStepKernel::createMarkKernels() {
    createFrom(cc, differs, {}, "differs");
    mark.initialize(cc, cc.getPosq().getSize(), cc.getPosq().getElementSize(), "mark");
    markKernel = devicePass->program->createKernel("markRefinedPositions");
    compareKernel = devicePass->program->createKernel("compareRefinedMark");
    for (const ComputeKernel& kernel : {markKernel, compareKernel}) {
        kernel->addArg(cc.getNumAtoms());
        kernel->addArg(cc.getPosq());
        kernel->addArg(mark);
    }
    compareKernel->addArg(differs);
}

void CommonStepKernel::uploadTables(const Shapes& tables) {
    ContextSelector selector(cc);
    devicePass->setTables(tables);
    voided->shapes = false;
}

void CommonStepKernel::runPass(const vector<Stage>& stages, Pass pass) {
    ContextSelector selector(cc);
    if (std::exchange(voided->shapes, false))
        devicePass->placeShapes();
    devicePass->run(stages, pass, now.tolerance);
}

void CommonStepKernel::runBooking(const Booking& booking) {
    ContextSelector selector(cc);
    deviceLedger->run(booking, now, devicePass->numPartials);
}

double CommonStepKernel::evaluate(Forces which, int groups, Energy energy) {
    // With several devices, OpenMM waits for each evaluation anyway.
    if (energy != Energy::WithSample || !silentEnergy)
        return FusingKernel::evaluate(which, groups, energy);
    ContextSelector selector(cc);
    finishBooking(); // an earlier sample must not get this energy
    const double known = silentEnergy->evaluate(groups);
    deviceLedger->keepEnergy();
    return known;
}

void CommonStepKernel::downloadLedger() {
    ContextSelector selector(cc);
    deviceLedger->download(ledger);
}

void CommonStepKernel::uploadLedger() {
    ContextSelector selector(cc);
    deviceLedger->upload(ledger);
}

void CommonStepKernel::endStep() {
    finishStep(); // the booking waits for the next step's share
    ContextSelector selector(cc);
    cc.reorderAtoms();
}

void CommonStepKernel::markPositions() {
    ContextSelector selector(cc);
    markKernel->execute(cc.getNumAtoms());
    markedForceCount = cc.getComputeForceCount();
}

bool CommonStepKernel::positionsLeftMark() {
    // A minimizer would have evaluated forces.
    if (std::exchange(markedForceCount, cc.getComputeForceCount()) == cc.getComputeForceCount())
        return false;
    ContextSelector selector(cc);
    return findsDifference(compareKernel, cc.getNumAtoms());
}

bool CommonStepKernel::findsDifference(const ComputeKernel& comparison, int count) {
    int result;
    cc.clearBuffer(differs);
    comparison->execute(count);
    differs.download(&result);
    return result != 0;
}

bool CommonStepKernel::meets(const vector<Constraint>& constraints, double tolerance) {
    if (constraints.empty())
        return true;
    ContextSelector selector(cc);
    if (!lengthKernel) {
        vector<int> atoms;
        vector<float> values;
        for (const Constraint& c : constraints) {
            atoms.insert(atoms.end(), {c.first, c.second});
            values.push_back(c.distance * c.distance);
        }
        createFrom(cc, ends, atoms, "constraintEnds");
        squares.initialize<float>(cc, values.size(), "constraintSquares");
        squares.upload(values);
        lengthKernel = devicePass->program->createKernel("compareRefinedLengths");
        addArguments(lengthKernel, 1, {int(constraints.size())},
                     {&ends, &squares, &cc.getPosq(), &differs});
    }
    lengthKernel->setArg(0, float(tolerance));
    return !findsDifference(lengthKernel, constraints.size());
}

double CommonStepKernel::computeKineticEnergy() {
    ContextSelector selector(cc);
    return cc.getIntegrationUtilities().computeKineticEnergy(0);
}

vector<Vec3> CommonStepKernel::readAtoms(const vector<int>& atoms) {
    ContextSelector selector(cc);
    vector<int> a = atoms;
    a.resize(MAX_READ_ATOMS, -1);
    readKernel->setArg(0, mm_int4(a[0], a[1], a[2], a[3]));
    readKernel->setArg(1, mm_int4(a[4], a[5], a[6], a[7]));
    readKernel->execute(cc.getNumAtoms());
    const vector<double> found = downloadMixed(fewAtoms);
    Vec3 box[3];
    cc.getPeriodicBoxVectors(box[0], box[1], box[2]);
    vector<Vec3> positions;
    for (const double* x = found.data(); positions.size() < atoms.size(); x += 4) {
        const mm_int4 cell = cc.getPosCellOffsets().at(x[3]);
        positions.push_back(Vec3(x[0], x[1], x[2]) - box[0] * cell.x - box[1] * cell.y -
                            box[2] * cell.z);
    }
    return positions;
}

std::unique_ptr<Molecules> CommonStepKernel::createMolecules(const vector<double>& factors) {
    return std::make_unique<DeviceMolecules>(cc, context.getMolecules(), factors, copies[0],
                                             copies[cc.getUseMixedPrecision() ? 2 : 0]);
}

void CommonStepKernel::saveAtoms() {
    ContextSelector selector(cc);
    for (size_t i = 0; i < saved.size(); i++)
        saved[i]->copyTo(copies[i]);
}

void CommonStepKernel::restoreAtoms() {
    ContextSelector selector(cc);
    for (size_t i = 0; i < saved.size(); i++)
        copies[i].copyTo(*saved[i]);
}

vector<float> CommonStepKernel::takeBlame() {
    ContextSelector selector(cc);
    vector<float> energies;
    deviceLedger->blame.download(energies);
    cc.clearBuffer(deviceLedger->blame);
    return energies;
}

void CommonStepKernel::keepAtoms(Kept which) {
    ContextSelector selector(cc);
    std::optional<KeptAtoms>& copy = kept[int(which)];
    if (!copy)
        copy.emplace(cc, devicePass->program);
    copy->keep(std::exchange(voided->keptOrders[int(which)], false));
}

void CommonStepKernel::restoreKeptAtoms(Kept which) {
    ContextSelector selector(cc);
    kept[int(which)]->restore();
    voided->keptOrders.fill(true); // that may wrap atoms otherwise, even if it sorts none
}

bool CommonStepKernel::takeAtomsWereSorted() { return std::exchange(voided->loads, false); }

} // namespace Refined
