#include "base/thread_pool.hpp"

#include <chrono>
#include <system_error>

namespace loopwright::internal {

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    dismissed_ = true;
  }
  called_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadPool::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    called_.wait(lock, [this] { return dismissed_ || vacancies_ > 0; });
    if (dismissed_) return;
    --vacancies_;
    ++working_;
    lock.unlock();
    (*job_)();
    lock.lock();
    if (--working_ == 0) finished_.notify_one();
  }
}

void ThreadPool::run(std::size_t others, const std::function<void()>& job,
                     const std::function<void()>& idle) {
  try {
    while (threads_.size() < others) threads_.emplace_back([this] { serve(); });
  } catch (const std::system_error&) {
    others = threads_.size();  // The system allows no more.
  }
  std::unique_lock lock(mutex_);
  job_ = &job;
  vacancies_ = others;
  lock.unlock();
  called_.notify_all();
  job();
  lock.lock();
  vacancies_ = 0;
  while (
      !finished_.wait_for(lock, std::chrono::milliseconds(10), [this] { return working_ == 0; })) {
    lock.unlock();
    idle();
    lock.lock();
  }
}

}  // namespace loopwright::internal
