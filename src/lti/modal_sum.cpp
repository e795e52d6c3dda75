#include "lti/modal_sum.hpp"

#include "numeric/lanes.hpp"

namespace loopwright::lti {
namespace {

/// This lane and those after it, which so never hold a pole that is not the model's.
void fill_from(int lane, Complex value, Lanes& lanes) {
  std::fill(lanes.re.begin() + lane, lanes.re.end(), value.real());
  std::fill(lanes.im.begin() + lane, lanes.im.end(), value.imag());
}

template <class W>
W minus_lane(const W& x, const Lanes& lanes, int lane) {
  return {x.re + -lanes.re[lane], x.im + -lanes.im[lane]};
}

}  // namespace

void ModalSum::add(const MatrixXd& A, const MatrixXd& B, const MatrixXd& C,
                   std::span<const Complex> poles) {
  const bool is_pair = poles.size() == 2;
  const int lane = count_++ % kLanes;
  if (lane == 0) denominators_.emplace_back();
  fill_from(lane, poles[0], denominators_.back().pole);
  fill_from(lane, is_pair ? poles[1] : -1.0, denominators_.back().partner);
  fill_from(lane, is_pair ? 1.0 : 0.0, denominators_.back().lead);
  for (int i = 0; i < C.rows(); ++i) {
    for (int j = 0; j < inputs_; ++j) {
      std::vector<Lanes>& own = numerators_[i * inputs_ + j];
      own.resize(denominators_.size());
      own.back().re[lane] = is_pair ? C(i, 0) * B(0, j) + C(i, 1) * B(1, j) : 0;
      own.back().im[lane] = is_pair ? C(i, 0) * (A(0, 1) * B(1, j) - A(1, 1) * B(0, j)) +
                                          C(i, 1) * (A(1, 0) * B(0, j) - A(0, 0) * B(1, j))
                                    : C(i, 0) * B(0, j);
    }
  }
}

// The lanes are modes here, and points below.
void ModalSum::add_response(Complex x, const Window& window, CMatrix& value) const {
  if (count_ == 0) return;
  const auto packs = static_cast<int>(denominators_.size());
  Series scratch(1, packs + 1, kLanes);
  Lanes* const inverse = scratch.pack(0);
  Lanes& parts = inverse[packs];
  vectorised([&]<class W>() {
    const W at = W::all(x);
    for (int p = 0; p < packs; ++p) {
      const Denominators& own = denominators_[p];
      for (int lane = 0; lane < kLanes; lane += W::kSize) {
        const W below = (at - W::load(own.pole, lane)) *
                        (at * W::load(own.lead, lane).re - W::load(own.partner, lane));
        (below.conj() * (1 / below.square())).store(inverse[p], lane);
      }
    }
    for (int index = 0; index < value.size(); ++index) {
      const Lanes* const numerators = entry(window, index);
      for (int lane = 0; lane < kLanes; lane += W::kSize) {
        W slope;
        W level;
        for (int p = 0; p < packs; ++p) {
          const W numerator = W::load(numerators[p], lane);
          slope = slope + W::load(inverse[p], lane) * numerator.re;
          level = level + W::load(inverse[p], lane) * numerator.im;
        }
        (slope * at + level).store(parts, lane);
      }
      Complex sum = 0;
      for (int lane = 0; lane < kLanes; ++lane) sum += Complex(parts.re[lane], parts.im[lane]);
      value[index] += sum;
    }
  });
}

void ModalSum::add_response(const Series& x, const Window& window, Series& values) const {
  if (count_ == 0) return;
  const auto count = static_cast<unsigned>(count_);
  const Denominators* const denominators = denominators_.data();
  Series scratch(1, count_, kLanes);
  for_each_wave(x, [&, count, denominators]<class W>(std::size_t p, int lane) {
    const W at = W::load(*x.pack(p), lane);
    Lanes* const inverse = scratch.pack(0);
    for (unsigned k = 0; k < count; ++k) {
      const Denominators& own = denominators[k / kLanes];
      const auto mode = static_cast<int>(k % kLanes);
      const W below =
          minus_lane(at, own.pole, mode) * minus_lane(at * own.lead.re[mode], own.partner, mode);
      (below.conj() * (1 / below.square())).store(inverse[k], 0);
    }
    const WaveMatrix<W> out{values.pack(p), window.cols, lane};
    for (int index = 0; index < values.size(); ++index) {
      const Lanes* const numerators = entry(window, index);
      W slope;
      W level;
      for (unsigned k = 0; k < count; ++k) {
        slope = slope + W::load(inverse[k], 0) * numerators[k / kLanes].re[k % kLanes];
        level = level + W::load(inverse[k], 0) * numerators[k / kLanes].im[k % kLanes];
      }
      out.set(index, out[index] + (slope * at + level));
    }
  });
}

}  // namespace loopwright::lti
