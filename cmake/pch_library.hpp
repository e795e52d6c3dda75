#pragma once

#include <fmt/format.h>

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <variant>
#include <vector>
