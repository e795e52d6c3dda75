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
/// Of `step_from`: over so short an arc the controller is nearly a straight line.
constexpr double kSmoothArc = 0.15;
/// Beyond this squared size, the inverse of a matrix I + L may be rounding error.
constexpr double kLargestLeapGain = 1e8;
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

std::optional<Contour> reliable_contour(const WindingLoop& loop, double shift, double largest,
                                        double drift) {
  Contour contour{shift, loop.K->sample_time(), loop.delay, -drift};
  if (loop.K->outputs() * loop.K->inputs() == 1) return contour;
  const auto is_reliable = [&](double w) {
    return rounding_growth(loop, contour.at(w)) < kLargestGrowth;
  };
  const auto size = [&] { return std::abs(contour.gap(0)); };
  // Rounding error can pass the test by chance at one point, but hardly at three.
  while (!(is_reliable(0) && is_reliable(0.4 * size()) && is_reliable(size()))) {
    contour.detour = 3 * contour.gap(0);
    if (!(size() > 0 && std::abs(contour.detour) < largest)) return {};
  }
  return contour;
}

std::optional<double> inner_phase_beyond(const lti::Model& K, const Contour& contour, double from) {
  const double T = K.sample_time();
  if (K.inner_loop() == nullptr || from >= lti::nyquist_frequency(T)) return 0;
  const WindingLoop loop{
      .plant = [&K](const lti::Point&) { return lti::CMatrix(K.inputs(), K.outputs()); },
      .K = &K,
      .poles = K.poles(),
      .features = K.features(),
      .delay = K.longest_delay()};
  Scales scales;
  scales.add(loop.features);
  scales.add(from);
  double end = T > 0 ? lti::nyquist_frequency(T) : 30 * scales.largest;
  while (T == 0 && end < 1e140 && !(inner_bound(K, contour.at(end)) < 0.5)) end *= 3;
  Winding winding(loop, contour, from);
  if (!winding.advance(end)) return {};
  return winding.phase() - (T > 0 ? 0 : winding.here().inner_phase());
}

double Winding::Node::inner_phase() const {
  double sum = 0;
  for (int k = 0; k < inner.rows(); ++k) sum += std::arg(1.0 + inner(k, k));
  return sum;
}

Winding::Winding(const WindingLoop& loop, Contour contour, double from, Visitor visitor)
    : loop_(&loop),
      poles_(loop.poles),
      features_(loop.features),
      contour_(contour),
      visitor_(std::move(visitor)),
      controller_is_delayed_(loop.K->longest_delay() > 0),
      here_(evaluate(from)) {}

Winding::Node Winding::evaluate(double w) {
  const lti::Point at = contour_.at(w);
  return join(w, loop_->plant(at), loop_->K->response(at));
}

Winding::Node Winding::join(double w, const lti::CMatrix& G, const lti::CMatrix& K) {
  --budget_;
  Node node{w, G, K, small_loop(G, K)};
  if (loop_->K->inner_loop() != nullptr) node.inner = inner_gains(*loop_->K, contour_.at(w));
  node.det = ReturnDifference::of(node.L, node.inner);
  return node;
}

double Winding::envelope(const Node& node) const {
  if (node.envelope) return *node.envelope;
  const lti::Model& K = *loop_->K;
  if (loop_->envelope) {
    node.envelope = loop_->envelope(contour_.at(node.w));
  } else if (controller_is_delayed_) {
    node.envelope =
        spectral_radius(small_loop(entry_sizes(node.G), K.envelope(contour_.at(node.w))));
  } else {
    node.envelope = spectral_radius_bound(node.L, 0.4);
  }
  if (node.inner.size() > 0) {
    node.envelope = std::max(*node.envelope, inner_bound(K, contour_.at(node.w)));
  }
  return *node.envelope;
}

/// Half the way to the nearest pole, and less where many poles and zeros turn the phase together.
double Winding::step_from(double w) const {
  const lti::Point at = contour_.at(w);
  const auto [nearest, pole_rate] = poles_.from(at.x);
  // A zero near the axis needs no small steps: bisection finds it if it matters.
  const double rate = pole_rate + features_.from(at.s, 0.2 * magnitude(at.s)).reciprocal_sum;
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
      move_to(end, eigenvalue_phase(end.L) - eigenvalue_phase(here_.L) + end.inner_phase() -
                       here_.inner_phase());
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
    arc_step_ = kSmoothArc * step;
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

double Winding::longest_leap() const {
  const bool is_plain = !controller_is_delayed_ && loop_->K->inner_loop() == nullptr;
  return is_plain ? kSmoothArc * step_from(here_.w) : 0;
}

// det(I + L) changes by the factor det(I + S dL), whose eigenvalues are bounded through |S| |dL|.
bool Winding::leap(double to, const lti::CMatrix& G, const lti::CMatrix& spread) {
  if (outcome_ != Outcome::kFollowed) return false;
  if (!here_.L.is_scalar() && !(here_.L.squared_norm() < kLargestLeapGain)) return false;
  const lti::CMatrix K = loop_->K->response(contour_.at(to));
  const lti::CMatrix halfway = loop_->K->response(contour_.at(0.5 * (here_.w + to)));
  // Half as much again as its two chords, which a parabola's length stays under.
  const lti::CMatrix travel = 1.5 * (entry_sizes(halfway - here_.K) + entry_sizes(K - halfway));
  const lti::CMatrix change =
      small_loop(spread, entry_sizes(here_.K) + travel) + small_loop(entry_sizes(here_.G), travel);
  const double most = kLongestArc / here_.L.rows();
  if (!(spectral_radius_bound(entry_sizes(lti::inverse(here_.L, 1)) * change, most) < most)) {
    return false;
  }
  ++budget_;
  const Node end = join(to, G, K);
  move_to(end, std::arg(end.det.over(here_.det)));
  return true;
}

}  // namespace loopwright::internal
