// Reads matrices, each as the number of blocks, their sizes, and its entries by rows as real and
// imaginary parts. Prints the upper and the lower bound on mu of each.

#include <iomanip>
#include <iostream>

#include "numeric/mu.hpp"

int main() {
  namespace lti = loopwright::lti;
  for (std::size_t count = 0; std::cin >> count;) {
    std::vector<lti::MuBlock> blocks(count);
    int size = 0;
    for (lti::MuBlock& block : blocks) {
      std::cin >> block.rows;
      size += block.cols = block.rows;
    }
    lti::CMatrix M(size, size);
    for (int k = 0; k < M.size(); ++k) {
      double real = 0;
      double imaginary = 0;
      std::cin >> real >> imaginary;
      M[k] = {real, imaginary};
    }
    std::cout << std::setprecision(17) << lti::mu_upper_bound(M, blocks).value << ' '
              << lti::mu_lower_bound(M, blocks).value << '\n';
  }
}
