#include "report/track.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <queue>

#include "base/document/builder.hpp"
#include "base/system/numbers.hpp"

namespace loopwright::report {
namespace {

/// Straight stretches keep samples too, since the pointer reads only those.
constexpr std::size_t kFewestSpans = 48;
constexpr int kAxisDigits = 7;
constexpr int kValueDigits = 5;

io::Node rounded(double value, int digits) {
  if (!std::isfinite(value)) return {};
  const std::string text = fmt::format("{:.{}g}", value, digits);
  os::from_chars(text.data(), text.data() + text.size(), value);
  return io::node(value);
}

}  // namespace

Track::Track(std::vector<double> x, Axis axis) : x_(std::move(x)), position_(x_) {
  if (axis == Axis::kLinear) return;
  for (double& position : position_) position = std::log(position);
}

void Track::show(std::string name, std::vector<double> values) {
  shown_.push_back({std::move(name), std::move(values)});
}

void Track::follow(std::vector<double> values, double tolerance) {
  followed_.push_back({std::move(values), tolerance});
}

void Track::add(std::string name, const std::vector<double>& values, double tolerance) {
  show(std::move(name), values);
  follow(values, tolerance);
}

Track::Span Track::measure(std::size_t from, std::size_t to) const {
  Span span{from, to};
  for (const auto& [y, tolerance] : followed_) {
    const double slope = (y[to] - y[from]) / (position_[to] - position_[from]);
    for (std::size_t k = from + 1; k < to; ++k) {
      const double line = y[from] + slope * (position_[k] - position_[from]);
      const double miss = std::abs(y[k] - line) / tolerance;
      if (miss > span.miss) span = {from, to, k, miss};
    }
  }
  return span;
}

std::vector<std::size_t> Track::landmarks() const {
  std::vector<std::size_t> marks = {0, x_.size() - 1};
  const double stride = (position_.back() - position_.front()) / kFewestSpans;
  for (std::size_t i = 1; i < kFewestSpans; ++i) {
    const double at = position_.front() + stride * static_cast<double>(i);
    const auto next = std::lower_bound(position_.begin(), position_.end() - 1, at);
    marks.push_back(static_cast<std::size_t>(next - position_.begin()));
  }
  for (const Followed& curve : followed_) {
    const std::vector<double>& y = curve.values;
    std::size_t highest = 0;
    std::size_t lowest = 0;
    for (std::size_t k = 1; k < y.size(); ++k) {
      if (std::isfinite(y[k]) != std::isfinite(y[k - 1])) marks.insert(marks.end(), {k - 1, k});
      if (!std::isfinite(y[k])) continue;
      if (!std::isfinite(y[highest]) || y[k] > y[highest]) highest = k;
      if (!std::isfinite(y[lowest]) || y[k] < y[lowest]) lowest = k;
    }
    marks.insert(marks.end(), {highest, lowest});
  }
  std::sort(marks.begin(), marks.end());
  marks.erase(std::unique(marks.begin(), marks.end()), marks.end());
  return marks;
}

std::vector<std::size_t> Track::kept(std::size_t budget) const {
  if (x_.empty()) return {};
  std::vector<std::size_t> samples = landmarks();
  std::priority_queue<Span> spans;
  for (std::size_t i = 1; i < samples.size(); ++i) spans.push(measure(samples[i - 1], samples[i]));
  while (samples.size() < budget && !spans.empty() && spans.top().miss > 1) {
    const Span span = spans.top();
    spans.pop();
    samples.push_back(span.worst);
    spans.push(measure(span.from, span.worst));
    spans.push(measure(span.worst, span.to));
  }
  std::sort(samples.begin(), samples.end());
  return samples;
}

io::Node Track::thinned(std::size_t budget) const {
  const std::vector<std::size_t> samples = kept(budget);
  const auto column = [&](const std::vector<double>& values, int digits) {
    return io::list_node(samples, [&](std::size_t k) { return rounded(values[k], digits); });
  };
  io::TableBuilder table;
  table.add("x", column(x_, kAxisDigits));
  for (const auto& [name, values] : shown_) table.add(name, column(values, kValueDigits));
  return table.take();
}

}  // namespace loopwright::report
