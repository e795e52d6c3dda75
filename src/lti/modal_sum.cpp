#include "lti/modal_sum.hpp"

#include "numeric/lanes.hpp"

namespace loopwright::lti {
namespace {

template <class W>
W less(const W& x, Complex pole) {
  return {x.re + -pole.real(), x.im + -pole.imag()};
}

}  // namespace

void ModalSum::add(const MatrixXd& A, const MatrixXd& B, const MatrixXd& C,
                   std::span<const Complex> poles) {
  const bool is_pair = poles.size() == 2;
  modes_.push_back(is_pair ? Mode{poles[0], 1, poles[1]} : Mode{poles[0]});
  for (int i = 0; i < C.rows(); ++i) {
    for (int j = 0; j < inputs_; ++j) {
      Numerator numerator{0, C(i, 0) * B(0, j)};
      if (is_pair) {
        numerator = {C(i, 0) * B(0, j) + C(i, 1) * B(1, j),
                     C(i, 0) * (A(0, 1) * B(1, j) - A(1, 1) * B(0, j)) +
                         C(i, 1) * (A(1, 0) * B(0, j) - A(0, 0) * B(1, j))};
      }
      entries_[i * inputs_ + j].push_back(numerator);
    }
  }
}

void ModalSum::add_response(Complex x, const Window& window, CMatrix& value) const {
  if (modes_.empty()) return;
  thread_local std::vector<Complex> storage;
  storage.resize(std::max(storage.size(), modes_.size()));
  const std::span<Complex> inverse(storage.data(), modes_.size());
  for (std::size_t k = 0; k < inverse.size(); ++k) {
    const Complex below = (x - modes_[k].pole) * (modes_[k].lead * x - modes_[k].partner);
    inverse[k] =
        std::conj(below) * (1 / (below.real() * below.real() + below.imag() * below.imag()));
  }
  for (int index = 0; index < value.size(); ++index) {
    const std::vector<Numerator>& numerators = entry(window, index);
    Complex slope = 0;
    Complex level = 0;
    for (std::size_t k = 0; k < inverse.size(); ++k) {
      slope += numerators[k].slope * inverse[k];
      level += numerators[k].level * inverse[k];
    }
    value[index] += slope * x + level;
  }
}

void ModalSum::add_response(const Series& x, const Window& window, Series& values) const {
  if (modes_.empty()) return;
  const auto count = static_cast<int>(modes_.size());
  const Mode* const modes = modes_.data();
  Series scratch(1, count, kLanes);
  for_each_wave(x, [&, count, modes]<class W>(std::size_t p, int lane) {
    const W at = W::load(*x.pack(p), lane);
    const WaveMatrix<W> inverse{scratch.pack(0), count, 0};
    for (int k = 0; k < count; ++k) {
      const W below = less(at, modes[k].pole) * less(at * modes[k].lead, modes[k].partner);
      inverse.set(k, below.conj() * (1 / below.square()));
    }
    const WaveMatrix<W> out{values.pack(p), window.cols, lane};
    for (int index = 0; index < values.size(); ++index) {
      const Numerator* const numerators = entry(window, index).data();
      W slope;
      W level;
      for (int k = 0; k < count; ++k) {
        slope = slope + inverse[k] * numerators[k].slope;
        level = level + inverse[k] * numerators[k].level;
      }
      out.set(index, out[index] + (slope * at + level));
    }
  });
}

}  // namespace loopwright::lti
