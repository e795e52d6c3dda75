#pragma once

#include "base/settings.hpp"
#include "methods/convex/basis.hpp"

namespace loopwright::internal::lmi {

/// Reads the keys `constraints` and `semidefinite` for their form alone. Throws `InputError`.
void check_gain_constraints(const SettingsReader& table);

/// The user's constraints and the parameters' bounds, on the unknowns of the basis. Throws
/// `InputError` for an unknown name or an expression that is not affine.
conic::Constraints gain_constraints(const SettingsReader& table, const Structure& structure,
                                    const convex::LinearBasis& basis);

/// The same constraints on d, where x = origin + scale d entry by entry, and on one more variable
/// that they do not use. Their tags are negative.
conic::Constraints recentred(const conic::Constraints& constraints, ValuesView origin,
                             ValuesView scale);

/// The point nearest to x, in units of `scale`, that meets the constraints; unset if none does.
std::optional<Values> projected(const conic::Constraints& constraints, Values x, ValuesView scale);

}  // namespace loopwright::internal::lmi
