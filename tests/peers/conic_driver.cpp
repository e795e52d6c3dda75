/// Solves the conic problems on standard input, for conic_solvers.py. Every number either way is a
/// raw double, so that no digit is lost.
///
/// In: variables, blocks, the cost, then each block's cone, row count and rows.
/// Out: status, iterations, CPU seconds, x, the dual.
#include <cstdio>
#include <ctime>

#include "conic/conic.hpp"

namespace {

bool receive(std::span<double> numbers) {
  return std::fread(numbers.data(), sizeof(double), numbers.size(), stdin) == numbers.size();
}

void send(const std::vector<double>& numbers) {
  std::fwrite(numbers.data(), sizeof(double), numbers.size(), stdout);
}

}  // namespace

int main() {
  namespace conic = loopwright::conic;
  std::vector<double> sizes(2);
  while (receive(sizes)) {
    conic::Constraints constraints(static_cast<int>(sizes[0]));
    std::vector<double> cost(constraints.variables());
    if (!receive(cost)) return 1;
    std::vector<double> block(2);
    for (int k = 0; k < sizes[1]; ++k) {
      if (!receive(block)) return 1;
      const auto cone = static_cast<conic::Cone>(static_cast<int>(block[0]));
      if (!receive(constraints.add(cone, static_cast<int>(block[1])))) return 1;
    }
    const std::clock_t start = std::clock();
    const conic::Solution found = conic::solve(cost, constraints);
    const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    send({static_cast<double>(static_cast<int>(found.status)),
          static_cast<double>(found.iterations), seconds});
    send(found.x);
    send(found.dual);
  }
}
