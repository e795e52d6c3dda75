#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "base/thread_pool.hpp"
#include "loopwright/options.hpp"

namespace loopwright::internal {

/// The clock, threads and callbacks of one call of `tune`.
class Session {
 public:
  explicit Session(const Options& options);

  [[nodiscard]] double seconds() const;
  /// True from the time limit or the user's interrupt on. Any thread may ask; on the thread that
  /// made the session it also runs the user's callbacks.
  [[nodiscard]] bool stopped();
  /// Whether `stopped` has ever returned true, and why.
  [[nodiscard]] bool timed_out() const { return timed_out_; }
  [[nodiscard]] bool interrupted() const { return interrupted_; }

  /// What the progress callback is told next. For the thread that made the session.
  Progress& progress() { return progress_; }

  /// Runs task(0) to task(count - 1) on all threads and rethrows the first exception. Tasks must
  /// not depend on each other's timing. Called from inside a task, it runs them in turn.
  void for_each(std::size_t count, const std::function<void(std::size_t)>& task);
  /// `for_each` as a function, which refers to this session.
  [[nodiscard]] auto spread() {
    return [this](std::size_t count, const std::function<void(std::size_t)>& task) {
      for_each(count, task);
    };
  }

 private:
  const Options* options_;
  std::chrono::steady_clock::time_point began_;
  std::thread::id owner_;
  std::size_t threads_;
  Progress progress_;
  double last_poll_ = -1;
  double last_report_ = 0;
  std::atomic<bool> timed_out_ = false;
  std::atomic<bool> interrupted_ = false;
  std::atomic<bool> busy_ = false;
  ThreadPool pool_;
};

}  // namespace loopwright::internal
