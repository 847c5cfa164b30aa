#include "CpuStepKernel.h"

using namespace OpenMM;

namespace Refined {

static_assert(sizeof(Vec3) == 3 * sizeof(double),
              "the body passes index arrays of Vec3 as doubles");

CpuStepKernel::CpuStepKernel(const Platform& platform, ContextImpl& context)
    : IntegrateRefinedStepKernel(platform), system(context.getSystem()),
      data(*static_cast<ReferencePlatform::PlatformData*>(context.getPlatformData())) {}

void CpuStepKernel::initialize(const Partition& newPartition) {
    chooseLanes(); // refuses a wrong choice now, and not at the first step
    partition = &newPartition;
    points.emplace(system, *partition, data);
    for (int i = 0; i < system.getNumParticles(); i++)
        masses.push_back(system.getParticleMass(i));
    savedPositions.resize(masses.size());
    savedVelocities.resize(masses.size());
}

void CpuStepKernel::setShapes(const Shapes& shapes) {
    bodies.emplace(*partition, shapes, getPlatform().getName() == "CPU" ? &data.threads : nullptr);
}

void CpuStepKernel::openStep(const PassPlan& plan, double tolerance) {
    EnergySums sums{};
    points->openStep(plan, tolerance, sums);
    runBodies(plan, true, sums);
}

void CpuStepKernel::closeStep(const PassPlan& plan, double tolerance) {
    EnergySums sums{};
    points->closeStep(plan, tolerance, sums);
    runBodies(plan, false, sums);
}

void CpuStepKernel::runBodies(const PassPlan& plan, bool opens, EnergySums sums) {
    auto doubles = [](std::vector<Vec3>* values) {
        return reinterpret_cast<double*>(values->data());
    };
    bodies->run({doubles(data.positions), doubles(data.velocities), doubles(data.forces), opens,
                 plan.h, plan.scale, plan.scaleTranslation, plan.scaleRotation, plan.flags},
                sums);
    for (int i = 0; (plan.flags & PASS_SUM) && i < SUM_COUNT; i++)
        recorded[i] = plan.flags & PASS_AVERAGE ? (recorded[i] + sums[i]) / 2 : sums[i];
}

void CpuStepKernel::scaleVelocities(double scale) {
    for (Vec3& velocity : *data.velocities)
        velocity *= scale;
}

double CpuStepKernel::computeKineticEnergy() {
    double twice = 0;
    for (size_t i = 0; i < masses.size(); i++)
        if (masses[i] != 0)
            twice += masses[i] * (*data.velocities)[i].dot((*data.velocities)[i]);
    return twice / 2;
}

void CpuStepKernel::saveAtoms() {
    savedPositions = *data.positions;
    savedVelocities = *data.velocities;
    bodies->saveLoads();
    points->saveLoads();
}

void CpuStepKernel::restoreAtoms() {
    *data.positions = savedPositions;
    *data.velocities = savedVelocities;
    bodies->restoreLoads();
    points->restoreLoads();
}

} // namespace Refined
