#include "verify/winding.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/dense.hpp"

namespace loopwright::internal {

using lti::Complex;
using lti::magnitude;

namespace {

/// The longest path through three points, against its distance from the origin, that is trusted
/// not to have gone round it. The middle point exposes a pair of zeros between the ends.
constexpr double kLongestPath = 0.8;
constexpr double kLongestArc = 0.25;
/// Of the fastest term of the determinant over two chords, in radians.
constexpr double kLargestDelayTurn = 2.4;
/// Leaves two digits of the determinant, which is enough to follow its phase.
constexpr double kLargestGrowth = 1e13;

/// The sizes of the entries of M^-1, by elimination. Cofactors lose every digit when M is large and
/// nearly of low rank, and may then make it look well conditioned.
lti::MatrixXd inverse_sizes(const lti::CMatrix& M) {
  const Eigen::Index n = M.rows();
  const auto entries = Eigen::MatrixXcd::Map(M.data(), n, n).transpose();
  lti::MatrixXd real(2 * n, 2 * n);
  real << entries.real(), -entries.imag(), entries.imag(), entries.real();
  const lti::MatrixXd inverse = lti::solve(real, lti::MatrixXd::Identity(2 * n, n));
  return (inverse.topRows(n).cwiseAbs2() + inverse.bottomRows(n).cwiseAbs2()).cwiseSqrt();
}

/// The relative error of det(I + L) for a unit relative error in each entry of G and K.
double rounding_growth(const WindingLoop& loop, const lti::Point& at) {
  const lti::CMatrix G = loop.plant(at);
  const lti::CMatrix K = loop.K->response(at);
  const lti::MatrixXd S = inverse_sizes(small_loop(G, K).add_identity());
  const lti::CMatrix terms = small_loop(entry_sizes(G), entry_sizes(K)).add_identity();
  double growth = 0;
  for (int i = 0; i < S.rows(); ++i) {
    for (int j = 0; j < S.cols(); ++j) growth += S(j, i) * terms(i, j).real();
  }
  return growth;
}

/// True if the envelope stays under 1, allowing for as much again as it is seen to vary.
bool stays_under_one(double a, double b, double c) {
  const auto [least, most] = std::minmax({a, b, c});
  return most + (most - least) < 1;
}

}  // namespace

int Contour::count_enclosed(const std::vector<Complex>& poles) const {
  return static_cast<int>(std::count_if(poles.begin(), poles.end(), [&](Complex x) {
    const Complex s = lti::Point::at_x(x, sample_time).s;
    return !(s.real() < -gap(std::abs(s.imag())));
  }));
}

std::optional<Contour> reliable_contour(const WindingLoop& loop, double shift, double largest) {
  Contour contour{shift, loop.K->sample_time(), loop.delay};
  if (loop.K->outputs() * loop.K->inputs() == 1) return contour;
  const auto is_reliable = [&](double w) {
    return rounding_growth(loop, contour.at(w)) < kLargestGrowth;
  };
  // Rounding error can pass the test by chance at one point, but hardly at three.
  while (!(is_reliable(0) && is_reliable(0.4 * contour.gap(0)) && is_reliable(contour.gap(0)))) {
    contour.detour = 3 * contour.gap(0);
    if (!(contour.detour > 0 && contour.detour < largest)) return {};
  }
  return contour;
}

Winding::Winding(const WindingLoop& loop, Contour contour, double from, Visitor visitor)
    : loop_(&loop), contour_(contour), visitor_(std::move(visitor)), here_(evaluate(from)) {}

Winding::Node Winding::evaluate(double w) {
  const lti::Point at = contour_.at(w);
  return join(w, loop_->plant(at), loop_->K->response(at));
}

Winding::Node Winding::join(double w, const lti::CMatrix& G, const lti::CMatrix& K) {
  --budget_;
  Node node{w, G, K, small_loop(G, K)};
  node.det = ReturnDifference::of(node.L);
  return node;
}

double Winding::envelope(const Node& node) const {
  if (!node.envelope) {
    node.envelope =
        loop_->envelope ? loop_->envelope(contour_.at(node.w)) : spectral_radius_bound(node.L, 0.4);
  }
  return *node.envelope;
}

/// Half the way to the nearest pole, and less where many poles and zeros turn the phase together.
double Winding::step_from(double w) const {
  const lti::Point at = contour_.at(w);
  double nearest = lti::kInfinity;
  double rate = 0;
  for (const Complex pole : loop_->poles) {
    const double distance = magnitude(at.x - pole);
    nearest = std::min(nearest, distance);
    rate += 1 / distance;
  }
  // A zero near the axis needs no small steps: bisection finds it if it matters.
  const double least = 0.2 * magnitude(at.s);
  for (const Complex feature : loop_->features) {
    rate += 1 / std::max(magnitude(at.s - feature), least);
  }
  return std::max(std::min(0.5 * nearest, 3 / rate), 10 * contour_.resolution(w));
}

bool Winding::resolves_delay(double width) const {
  return width * loop_->delay * here_.L.rows() <= kLargestDelayTurn;
}

void Winding::move_to(const Node& node, double turn) {
  phase_ += turn;
  here_ = node;
  if (visitor_) visitor_(here_);
  if (phase_ < floor_) outcome_ = Outcome::kBelowFloor;
}

void Winding::bisect_to(const Node& end) {
  if (outcome_ != Outcome::kFollowed) return;
  const double width = end.w - here_.w;
  if (budget_ < 0 || !(width > contour_.resolution(here_.w))) {
    outcome_ = budget_ < 0 ? Outcome::kTooLong : Outcome::kThroughOrigin;
    return;
  }
  const Node middle = evaluate(here_.w + 0.5 * width);
  if (!resolves_delay(width)) {
    if (envelope(end) < 1 && stays_under_one(envelope(here_), envelope(middle), envelope(end))) {
      move_to(end, eigenvalue_phase(end.L) - eigenvalue_phase(here_.L));
      return;
    }
  } else if (relative_chord(here_.det, middle.det) + relative_chord(middle.det, end.det) <
             kLongestPath) {
    if (visitor_) visitor_(middle);
    move_to(end, std::arg(end.det.over(here_.det)));
    return;
  }
  bisect_to(middle);
  bisect_to(end);
}

bool Winding::advance(double to) {
  return outcome_ == Outcome::kFollowed && (here_.w >= to || advance_to(evaluate(to)));
}

bool Winding::advance_to(const Node& end) {
  while (outcome_ == Outcome::kFollowed && here_.w < end.w) {
    const double step = step_from(here_.w);
    if (here_.w + 1.2 * step < end.w) {
      bisect_to(evaluate(here_.w + step));
    } else {
      bisect_to(end);
    }
  }
  return outcome_ == Outcome::kFollowed;
}

bool Winding::advance_along_arc(double to) {
  const lti::Point at = contour_.at(to);
  return advance_along_arc(to, loop_->plant(at), loop_->K->response(at));
}

bool Winding::advance_along_arc(double to, const lti::CMatrix& G, const lti::CMatrix& K) {
  if (outcome_ != Outcome::kFollowed) return false;
  budget_ += 4;  // The budget is for delays; the number of samples has its own limit.
  if (to > arcs_until_) {
    const double step = step_from(here_.w);
    arcs_until_ = here_.w + step;
    arc_step_ = 0.15 * step;
  }
  const double width = to - here_.w;
  const Node end = join(to, G, K);
  if (width > arc_step_) return advance_to(end);
  if (resolves_delay(4 * width) && relative_chord(here_.det, end.det) < kLongestArc) {
    move_to(end, std::arg(end.det.over(here_.det)));
  } else {
    bisect_to(end);
  }
  return outcome_ == Outcome::kFollowed;
}

}  // namespace loopwright::internal
