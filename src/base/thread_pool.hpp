#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace loopwright::internal {

/// Threads that stay between jobs, and so keep their scratch storage and their caches.
class ThreadPool {
 public:
  ThreadPool() = default;
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  /// Runs `job` on this thread and on up to `others` more, fewer if it is over before they come.
  /// While this thread waits for them, it calls `idle` now and then. Neither function may throw.
  void run(std::size_t others, const std::function<void()>& job, const std::function<void()>& idle);

 private:
  void serve();

  std::mutex mutex_;
  std::condition_variable called_, finished_;
  const std::function<void()>* job_ = nullptr;
  std::size_t vacancies_ = 0;
  std::size_t working_ = 0;
  bool dismissed_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace loopwright::internal
