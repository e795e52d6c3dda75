#pragma once

#include "requirements/rows.hpp"

namespace loopwright::internal {

/// A site for one of `poles`, which are values of x.
ActivePoint pole_site(int plant, const std::vector<Complex>& poles, std::size_t index);

/// The gradient of Re(slope * x), for the closed-loop pole x of a site. The residue R of
/// (I + G K)^-1 G gives dx = -trace(R dK(x)).
Values pole_gradient(const Structure& structure, ValuesView theta, const ActivePoint& site,
                     const lti::Model& G, Complex slope);

/// The same for a pole of the controller, near which dK = R dx / (distance to it)^2.
Values controller_pole_gradient(const Structure& structure, ValuesView theta,
                                const ActivePoint& site, double T, Complex slope);

/// The row of a site whose value falls by `site.weights[0]` for each unit of decay rate.
Row pole_row(const Structure& structure, ValuesView theta, const ActivePoint& site,
             const lti::Model& G);

}  // namespace loopwright::internal
