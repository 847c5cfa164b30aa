#pragma once

#include "lepton/ExpressionTreeNode.h"
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace Refined {

/**
 * An expression that is evaluated very often while only a few of its variables change. Lepton's
 * own evaluation looks each variable up by name, and the layout of its CompiledExpression depends
 * on how OpenMM was built.
 */
class Formula {
  public:
    /** The variables that change often come first in `values`, in this order. */
    Formula(const Lepton::ExpressionTreeNode& root, const std::vector<std::string>& changing);

    /** Call after any of the other variables has changed. */
    void prepare() { isPrepared = run(steady); }
    /** NaN where it has no value. */
    double evaluate();

    std::map<std::string, int> others; // the place of each in `values`
    std::vector<double> values;

  private:
    struct Step {
        std::shared_ptr<const Lepton::Operation> operation;
        int id, result;
        std::vector<int> arguments;
    };
    int placeOf(const Lepton::ExpressionTreeNode& node);
    bool run(const std::vector<Step>& steps);

    std::vector<Step> steady, varying;
    std::map<std::pair<std::string, std::vector<double>>, int> known; // by name and arguments
    std::vector<bool> varies;                                         // for each value
    std::vector<double> arguments;
    int result;
    bool isPrepared = false;
};

} // namespace Refined
