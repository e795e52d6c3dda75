#include "methods/session.hpp"

#include <gtest/gtest.h>

#include <stdexcept>

namespace loopwright::internal {
namespace {

TEST(Session, RunsEachTaskOnceInJobAfterJobAndInsideOne) {
  const Options options{.threads = 5};
  Session session(options);
  for (std::size_t count = 0; count < 200; ++count) {
    std::vector<int> runs(2 * count);
    session.for_each(count, [&](std::size_t k) {
      session.for_each(2, [&](std::size_t i) { ++runs[2 * k + i]; });
    });
    ASSERT_EQ(runs, std::vector<int>(2 * count, 1));
  }
}

TEST(Session, AFailureOnAnotherThreadReachesTheCaller) {
  const Options options{.threads = 2};
  Session session(options);
  const std::thread::id caller = std::this_thread::get_id();
  const auto task = [&](std::size_t) {
    if (std::this_thread::get_id() != caller) throw std::range_error("lost");
    while (!session.stopped()) std::this_thread::yield();
  };
  EXPECT_THROW(session.for_each(2, task), std::range_error);
}

}  // namespace
}  // namespace loopwright::internal
