#include "problem/blocks/entrywise.hpp"

namespace loopwright::internal {
namespace {

class StaticGain final : public Entrywise {
 public:
  StaticGain(const ControllerStructure& gain, const BlockContext& context)
      : Entrywise(gain, context) {
    for (Entry& entry : entries_) entry.form = gain_form(add("k", true, entry));
    finish();
  }
};

}  // namespace

std::shared_ptr<const Structure> make_gain(const ControllerStructure& description,
                                           const BlockContext& context) {
  return std::make_shared<StaticGain>(description, context);
}

}  // namespace loopwright::internal
