#include <iostream>
#include <loopwright/loopwright.hpp>

int main() {
  loopwright::Problem problem;
  problem.plants.emplace_back().model = loopwright::scalar("1 / (s + 1)^3");
  std::cout << loopwright::to_json(loopwright::check(problem, loopwright::scalar("4")));
}
