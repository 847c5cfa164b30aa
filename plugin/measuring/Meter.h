#pragma once

#include "stepping/Propagator.h"
#include <functional>

namespace Refined {

/** What is measured between steps. Each measurement puts the atoms back as they were. */
class Meter {
  public:
    /** The arguments outlive this. Resume the propagator before any measurement. */
    Meter(OpenMM::ContextImpl& context, Propagator& propagator, Model& model)
        : context(context), propagator(propagator), model(model), kernel(model.kernel()),
          schemes(propagator.schemes) {}

    DegreesOfFreedom freedom();
    double soluteFreedom();

    using Sums = std::array<double, SUM_COUNT>;
    /** The kinetic energy by the chosen thermometer. */
    double thermometer();
    /** The solute's, by the force thermometer. */
    double soluteThermometer();
    /** With the System's masses. */
    double plainKineticEnergy();
    /** What a State holds. It evaluates nothing: OpenMM has yet to read the State's forces. */
    double stateKineticEnergy();
    /** The sums, with the stencil if asked and defined, and U. Only a report trusts the last U. */
    std::pair<Sums, double> energies(bool forReport, bool withStencil);
    /** h^2 G/12 and h^2 W/24, for the acceleration at rest. It needs no evaluation. */
    std::pair<double, double> atRest();
    /** U at the processed positions, and h^2 W/24 for the acceleration at rest. */
    std::pair<double, double> processedEnergies();
    std::vector<OpenMM::Vec3> processedPositions();
    /** Calls `look` with the atoms settled at their processed positions. */
    void visitProcessedPositions(const std::function<void()>& look);
    std::vector<OpenMM::Vec3> fewAtoms(const std::vector<int>& atoms);

    // These two are in WeightTerms.cpp, and in kJ/mol.

    /**
     * For each unit of ln L along x, y and z. The groups are the integrator's. It visits the
     * processed positions on its way, and calls `look` there.
     */
    OpenMM::Vec3 boxTerm(int groups, const std::function<void()>& look);
    /** For each unit of each parameter of the inner forces. */
    std::map<std::string, double> innerTerms();

  private:
    double stepSize() const { return propagator.stepSize(); }
    void getReady();
    Sums measure(const std::function<void()>& operators);
    void atProcessedPositions(const std::function<void()>& look);

    void updateMolecules();
    double innerOverlap();
    void varyInnerForces(const std::function<void(double)>& action);
    double innerOverlapAfter(const std::string& parameter, double step, OpenMM::Vec3 strain);
    OpenMM::Vec3 innerTermOfEdges();

    OpenMM::ContextImpl& context;
    Propagator& propagator;
    Model& model;
    StepKernel& kernel;
    Schemes& schemes;
    std::unique_ptr<Molecules> molecules; // made for the first box's term
    double stepOfMolecules = 0;           // since the weights may follow the step
    bool hasAnchors = false;
};

} // namespace Refined
