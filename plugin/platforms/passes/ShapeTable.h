#pragma once

#include "openmmapi/Shapes.h"
#include <cmath>

namespace Refined {

/** A kernel's copy of a shape, which ends with the roots that the noise needs. */
inline std::vector<double> shapeTable(const Shape& shape) {
    std::vector<double> table = shape;
    table.push_back(std::sqrt(shape[SHAPE_MASS]));
    for (int axis = 0; axis < 3; axis++) {
        const double inverse = shape[SHAPE_INVERSE_INERTIA + axis];
        table.push_back(inverse > 0 ? 1 / std::sqrt(inverse) : 0);
    }
    return table;
}

} // namespace Refined
