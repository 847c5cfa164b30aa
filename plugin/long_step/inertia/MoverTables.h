#pragma once

#include "system/Movers.h"
#include "system/Shapes.h"

namespace Refined {

/**
 * What a kernel needs to know of each mover, laid out by MoverField. Like movers share a table.
 *
 * @param ofBodies  the shapes of the movers that are not stars, in their order
 */
Shapes moverTables(const std::vector<double>& plainMasses, const MoverList& model,
                   const Shapes& ofBodies);

} // namespace Refined
