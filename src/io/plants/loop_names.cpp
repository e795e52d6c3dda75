#include "io/plants/loop_names.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "base/text.hpp"

namespace loopwright::io {
namespace {

struct Phrase {
  std::string_view words;
  std::string_view measured;
};

/// The first that matches decides. Blanks stand for the ends of words.
constexpr std::array<Phrase, 25> kPhrases{{{" closed loop", "closed_loop"},
                                           {" closedloop", "closed_loop"},
                                           {" cl ", "closed_loop"},
                                           {" cltf ", "closed_loop"},
                                           {" complementary ", "closed_loop"},
                                           {" geschlossener ", "closed_loop"},
                                           {" boucle ferm", "closed_loop"},
                                           {" lazo cerrado ", "closed_loop"},
                                           {" anello chiuso ", "closed_loop"},
                                           {" process sensitivity ", "load"},
                                           {" load sensitivity ", "load"},
                                           {" sensitivity ", "sensitivity"},
                                           {" open loop", "loop"},
                                           {" openloop", "loop"},
                                           {" loop gain", "loop"},
                                           {" loopgain", "loop"},
                                           {" loop transfer ", "loop"},
                                           {" return ratio ", "loop"},
                                           {" ol ", "loop"},
                                           {" oltf ", "loop"},
                                           {" offener ", "loop"},
                                           {" schleifenverst", "loop"},
                                           {" boucle ouverte ", "loop"},
                                           {" lazo abierto ", "loop"},
                                           {" anello aperto ", "loop"}}};

/// In lower case, with one blank round each word: "SpeedOL_2" is " speed ol 2 ".
std::string words_of(const std::string& name) {
  std::string words = " ";
  for (size_t k = 0; k < name.size(); ++k) {
    const auto c = static_cast<unsigned char>(name[k]);
    const auto last = static_cast<unsigned char>(k > 0 ? name[k - 1] : ' ');
    const bool starts = (std::isupper(c) != 0 && std::islower(last) != 0) ||
                        (std::isdigit(c) != 0) != (std::isdigit(last) != 0);
    if ((starts || std::isalnum(c) == 0) && words.back() != ' ') words += ' ';
    if (std::isalnum(c) != 0) words += name[k];
  }
  return lower_case(words.back() == ' ' ? words : words + ' ');
}

}  // namespace

void refuse_loop_names(const Sweep& sweep, const std::string& path) {
  for (const Channel& channel : sweep.channels) {
    // The title "Loop gain (dB)" leaves the name "Loop".
    const std::string words = words_of(channel.name);
    const std::string title = words.ends_with(" loop ") ? words + "gain " : words;
    const auto* phrase = std::ranges::find_if(
        kPhrases, [&](const Phrase& each) { return title.find(each.words) != std::string::npos; });
    if (phrase == kPhrases.end()) continue;
    throw InputError(
        Source{path},
        fmt::format(
            "by its name, the channel {} is a loop gain or closed loop, and not the plant. "
            "If so, give --measured {} and, with --measured-with, the controller that was in "
            "place; if it is the plant alone, give --measured plant. In a problem file the "
            "keys are measured and measured_with",
            in_quotes(channel.name), phrase->measured));
  }
}

}  // namespace loopwright::io
