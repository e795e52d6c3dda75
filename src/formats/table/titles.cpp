#include "formats/table/titles.hpp"

#include <algorithm>
#include <array>
#include <numbers>
#include <vector>

#include "base/text.hpp"
#include "formats/table/cells.hpp"

namespace loopwright::io {
namespace {

constexpr size_t kLongestTitle = 300;
constexpr double kTurn = 2 * std::numbers::pi;
constexpr Unit kLinear{"linear", Role::kMagnitude};

// Each list of words is in lower case without accents, with a space on both sides of each.
constexpr std::array<std::pair<Role, std::string_view>, 9> kRoleWords = {{
    {Role::kReal, " re real realteil reel reell reelle reale reeel realdel rzeczywista "},
    {Role::kImaginary,
     " im imag imaginary imaginar imaginarteil imaginaerteil imaginaire imaginaria imaginario "
     "immaginaria immaginario imaginair imaginardel urojona "},
    {Role::kCoherence,
     " coh coherence coherency koharenz kohaerenz coherencia coerenza coerencia coherentie "
     "koherens koherencja "},
    {Role::kPhase,
     " phase ph pha phi φ arg angle ang fase fas faza faze vaihe winkel phasenwinkel phasengang "
     "phasenverschiebung dephasage angulo angolo фаза "},
    {Role::kMagnitude,
     " magnitude mag gain amplitude amp ampl abs modulus module modulo modul betrag verstarkung "
     "verstaerkung amplitudengang pegel ganancia magnitud amplitud guadagno ampiezza ganho "
     "versterking forstarkning amplituda wzmocnienie vahvistus амплитуда усиление "},
    {Role::kComplex, " complex komplex complexe "},
    {Role::kFrequency,
     " f freq frq frequency frequencies frequenz frequence frecuencia frequenza frequencia "
     "frequentie frekvens frekvence taajuus czestotliwosc частота w omega ω kreisfrequenz "
     "pulsation pulsazione "},
    {Role::kTime,
     " t time times timestamp datetime elapsed unix unixtime epoch zeit zeitstempel temps tiempo "
     "tempo tijd tid czas время "},
    {Role::kIndex, " index idx no nr n point sample row unnamed skip "},
}};
constexpr std::string_view kFillers =
    " part partie parte teil deel shift value in en of de angular log unwrapped wrapped ";
/// These turn the sign, or make the column something else than the response.
constexpr std::string_view kOtherQuantities =
    " lag minus neg negative loss attenuation dampfung margin squared psd std deviation ";

/// In lower case and without accents.
std::string folded(std::string_view text) {
  constexpr std::u32string_view kAccented = U"àáâãäåçèéêëìíîïñòóôõöøùúûüęĘśŚćĆłŁµμº˚ϕΦΩ";
  constexpr std::u32string_view kPlain = U"aaaaaaceeeeiiiinoooooouuuueesscclluu°°φφω";
  std::string result;
  while (!text.empty()) {
    const CodePoint next = first_code_point(text);
    text.remove_prefix(next.bytes);
    char32_t c = next.valid ? next.value : U'?';
    if (c >= 0x300 && c < 0x370) continue;  // A combining accent.
    if ((c >= 'A' && c <= 'Z') || (c >= 0xC0 && c < 0xDF) || (c >= 0x410 && c < 0x430)) c += 0x20;
    const size_t at = kAccented.find(c);
    append_utf8(result, at == kNone ? c : kPlain[at]);
  }
  return result;
}

/// No-break spaces and full-width forms become ASCII.
std::string with_ascii_marks(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const CodePoint next = first_code_point(text);
    text.remove_prefix(next.bytes);
    char32_t c = next.valid ? next.value : U'?';
    if (c > 0xFF00 && c < 0xFF5F) c -= 0xFEE0;
    append_utf8(result, c == 0xA0 || c == 0x202F || c == 0x3000 ? U' ' : c);
  }
  return result;
}

Role role_of(std::string_view plain) {
  for (const auto& [role, words] : kRoleWords) {
    if (is_among(plain, words)) return role;
  }
  return Role::kUnknown;
}

struct Word {
  std::string_view text;
  std::string plain;
  bool bracketed = false;
  bool after_slash = false;
};

/// "FreqHz", "magDb" and "timeMs" are a role and a unit.
void add_word(Word word, std::vector<Word>& words) {
  word.plain = folded(word.text);
  for (size_t cut = 3; cut < word.text.size() && role_of(word.plain) == Role::kUnknown; ++cut) {
    const std::string_view head = word.text.substr(0, cut);
    const std::string_view tail = word.text.substr(cut);
    const auto unit =
        role_of(folded(head)) == Role::kTime ? time_unit_named(tail) : unit_named(tail);
    // The s of "timestamps" is no second.
    if (!unit || role_of(folded(head)) != unit->role ||
        (unit->role == Role::kTime && tail.size() < 2))
      continue;
    words.push_back({head, folded(head), word.bracketed, word.after_slash});
    word.text.remove_prefix(cut);
    word.plain = folded(word.text);
    break;
  }
  words.push_back(std::move(word));
}

std::vector<Word> words_of(std::string_view text) {
  std::vector<Word> words;
  int depth = 0;
  for (size_t start = 0; start < text.size();) {
    const size_t end = std::min(text.find_first_of(" \t_-.,:;/|()[]{}<>\"#", start), text.size());
    if (end > start) {
      const bool after_slash = start > 0 && text[start - 1] == '/';
      add_word({text.substr(start, end - start), {}, depth > 0, after_slash}, words);
    }
    if (end < text.size() && std::string_view("([{<").find(text[end]) != kNone) ++depth;
    if (end < text.size() && std::string_view(")]}>").find(text[end]) != kNone) --depth;
    start = end + 1;
  }
  // In "dB re 1 m/N", "re" is no real part.
  for (size_t i = 1; i < words.size(); ++i) {
    if (words[i - 1].plain == "db" && words[i].plain == "re") words[i].plain = "of";
  }
  // "rad/s", "rad_s" and "rad per sec" are one unit.
  for (size_t i = 0; i + 1 < words.size(); ++i) {
    if (words[i].plain != "rad") continue;
    const size_t last = words[i + 1].plain == "per" && i + 2 < words.size() ? i + 2 : i + 1;
    if (!is_among(words[last].plain, " s sec second ")) continue;
    words[i].text = "rad/s";
    words.erase(words.begin() + static_cast<std::ptrdiff_t>(i + 1),
                words.begin() + static_cast<std::ptrdiff_t>(last + 1));
  }
  return words;
}

/// NAME_re, NAME_im, NAME_coh or NAME_err, where the name may be any text.
bool read_own_form(Title& title) {
  const size_t split = title.text.rfind('_');
  if (split == kNone || split == 0) return false;
  const std::string part = lower_case(title.text.substr(split + 1));
  if (!is_among(part, " re im coh err ")) return false;
  title.role = part == "err" ? Role::kError : role_of(part);
  // The apostrophe keeps a spreadsheet from running the name as a formula.
  const size_t first = title.text[0] == '\'' && title.text.find_first_of("=+-@'", 1) == 1 ? 1 : 0;
  title.channel = title.text.substr(first, split - first);
  return true;
}

/// The role that the words name, or else the one that a unit implies.
Role leading_role(const std::vector<Word>& words) {
  Role named = Role::kUnknown;
  Role implied = Role::kUnknown;
  for (const Word& word : words) {
    if (is_among(word.plain, kOtherQuantities)) return Role::kUnknown;
    const Role role = role_of(word.plain);
    // In brackets, "N" and "W" are units.
    if (!word.bracketed || role < Role::kError) named = std::min(named, role);
    const auto unit = unit_named(word.text);
    if (unit && unit->name != "V" && unit->role != Role::kTime) {
      implied = std::min(implied, unit->role);
    }
  }
  return named >= Role::kFrequency ? std::min(named, implied) : named;
}

void read_unit(const std::vector<Word>& words, Title& title) {
  if (title.role == Role::kTime) {
    title.unit = time_unit_in(title.text);
    return;
  }
  bool ratio = title.text.find('|') != kNone;
  for (const Word& word : words) {
    ratio = ratio || (word.after_slash && word.bracketed);
    const auto unit = unit_named(word.text);
    if (!unit || unit->role != title.role) continue;
    // "abs(G) [dB]" is in dB.
    if (!title.unit || title.unit->name != "dB") title.unit = unit;
  }
  // "log10(Hz)" and "[1000 Hz]" are not Hz.
  const auto scales = [](const Word& word) {
    return is_among(word.plain, " log log10 lg ln ") ||
           (word.bracketed && !unit_named(word.text) && role_of(word.plain) == Role::kUnknown &&
            !is_among(word.plain, kFillers));
  };
  if (title.role == Role::kFrequency && std::ranges::any_of(words, scales)) title.unit.reset();
  if (title.role != Role::kMagnitude || (title.unit && title.unit->name != "V")) return;
  const std::string plain = folded(title.text);
  if (plain.find("db") != kNone || plain.find("log") != kNone) return;
  if (plain.find("|^") != kNone || plain.find("|²") != kNone) return;
  if (ratio || plain.ends_with("[-]") || plain.ends_with("(-)")) title.unit = kLinear;
}

void read_channel(const std::vector<Word>& words, Title& title) {
  // Brackets hold a unit, except in "Re(G)".
  const size_t open = title.text.find('(');
  const bool call =
      open != kNone && title.text.find('/') == kNone &&
      is_among(folded(title.text.substr(0, open)), " re im real imag abs mag db arg angle phase ");
  for (const Word& word : words) {
    const Role role = role_of(word.plain);
    const auto unit =
        title.role == Role::kTime ? time_unit_named(word.text) : unit_named(word.text);
    const bool is_unit = unit && (unit->role == title.role || word.bracketed);
    if ((word.bracketed && !call) || is_unit || role == title.role || role == Role::kMagnitude ||
        is_among(word.plain, kFillers)) {
      continue;
    }
    if (!title.channel.empty()) title.channel += word.after_slash ? '/' : ' ';
    title.channel += word.text;
  }
}

}  // namespace

std::optional<Unit> unit_named(std::string_view word) {
  static constexpr std::array<std::pair<std::string_view, Unit>, 14> kUnits = {{
      {" hz hertz гц ", {"Hz", Role::kFrequency, kTurn}},
      {" khz кгц ", {"kHz", Role::kFrequency, 1e3 * kTurn}},
      {" ghz ", {"GHz", Role::kFrequency, 1e9 * kTurn}},
      {" rad/s rad/sec rad_s radps ", {"rad/s", Role::kFrequency}},
      {" db decibel decibels дб ", {"dB", Role::kMagnitude}},
      {" linear lin abs ratio ", kLinear},
      {" v mv vpp mvpp vrms vpk volt volts dbm dbv ", {"V", Role::kMagnitude}},
      {" deg degree degrees ° grad degre degres grados gradi graus graden grader град ",
       {"degrees", Role::kPhase, kTurn / 360}},
      {" rad radian radians radianes radianti ", {"radians", Role::kPhase}},
      {" % percent ", {"%", Role::kCoherence, 0.01}},
      {" s sec secs second seconds sek sekunden secondes segundos ", {"s", Role::kTime}},
      {" ms msec millis millisecond milliseconds ", {"ms", Role::kTime, 1e-3}},
      {" us usec micros microsecond microseconds ", {"us", Role::kTime, 1e-6}},
      {" ns nsec nanoseconds ", {"ns", Role::kTime, 1e-9}},
  }};
  if (word == "mHz") return Unit{"mHz", Role::kFrequency, 1e-3 * kTurn};
  if (word == "MHz") return Unit{"MHz", Role::kFrequency, 1e6 * kTurn};
  const std::string plain = folded(word);
  if (plain.find(' ') != kNone) return std::nullopt;
  for (const auto& [words, unit] : kUnits) {
    if (is_among(plain, words)) return unit;
  }
  return std::nullopt;
}

std::optional<Unit> time_unit_named(std::string_view word) {
  if (const auto unit = unit_named(word)) return unit->role == Role::kTime ? unit : std::nullopt;
  const std::string plain = folded(word);
  if (plain.find(' ') != kNone) return std::nullopt;
  if (is_among(plain, " min mins minute minutes minuten ")) return Unit{"min", Role::kTime, 60};
  if (is_among(plain, " h hr hrs hour hours stunden ")) return Unit{"h", Role::kTime, 3600};
  if (is_among(plain, " d day days tage ")) return Unit{"d", Role::kTime, 86400};
  return std::nullopt;
}

std::optional<Unit> time_unit_in(std::string_view title) {
  const std::string plain = with_ascii_marks(title.substr(0, kLongestTitle));
  std::optional<Unit> found;
  for (const Word& word : words_of(plain)) {
    // "[5 ms]", "10 ms" and "[s x 1e-3]" are other units, and "of day" is none.
    const size_t digit = word.plain.find_first_of("0123456789");
    const std::string_view number =
        std::string_view(word.plain).substr(std::min(digit, word.plain.size()));
    const bool decade = number.starts_with("10") || number.starts_with("1e") || number == "0";
    if (decade || (word.bracketed && digit != kNone && !found)) return std::nullopt;
    if (!word.bracketed && word.plain == "day") continue;
    const auto unit = time_unit_named(word.text);
    if (unit && (!found || word.bracketed)) found = unit;
  }
  return found;
}

Title parse_title(std::string_view text) {
  Title title;
  for (size_t i = 0; i < text.size(); ++i) {
    title.text += text[i] == '\r' ? ' ' : text[i];
    if (text.substr(i).starts_with("\"\"")) ++i;
  }
  if (read_own_form(title) || text.size() > kLongestTitle) return title;
  const std::string plain = with_ascii_marks(title.text);
  const std::vector<Word> words = words_of(plain);
  title.role = words.empty() ? Role::kIndex : leading_role(words);
  if (title.role > Role::kError && text.starts_with('|')) title.role = Role::kMagnitude;
  // Impedance analysers write "-Phase" and "-Im(Z)".
  const bool negated = (plain.starts_with('-') || plain.starts_with("\u2212")) && !words.empty();
  if (negated && title.role <= Role::kComplex) title.role = Role::kUnknown;
  // "Seconds" and "[ms]" title a column of times; a lone "h" may be a level.
  if (words.size() == 1 && title.role == Role::kUnknown && time_unit_named(words[0].text) &&
      (words[0].bracketed || words[0].text.size() > 3)) {
    title.role = Role::kTime;
  }
  read_unit(words, title);
  read_channel(words, title);
  return title;
}

bool states_factor(const Title& title) {
  // The 1e-6 of "dB re 1e-6 m" is the unit of the response.
  if (title.unit && title.unit->name == "dB") return false;
  std::string unit =
      folded(title.text.substr(std::min(title.text.find_first_of("([/"), title.text.size())));
  std::erase(unit, ' ');
  const auto has = [&](std::string_view mark) { return unit.find(mark) != kNone; };
  return std::ranges::any_of(
             std::array{"(x10", "[x10", "×1", "*10", "1e-", "1e+", "1e3", "1e6", "10^"}, has) ||
         (title.role == Role::kPhase &&
          std::ranges::any_of(std::array{"π", "/pi)", "/pi]", "pirad", "pi*rad"}, has));
}

bool is_unit_cell(std::string_view cell) {
  return cell.empty() || cell == "-" || cell.find_first_of("([") == 0 || unit_named(cell) ||
         (cell.size() <= 8 && cell[0] != '#' && cell.find_first_of("0123456789") != 0 &&
          !is_numeric(cell));
}

bool is_called(const Title& title, std::string_view name) {
  const std::string text = folded(with_ascii_marks(title.text));
  const std::string wanted = folded(with_ascii_marks(name));
  return text == wanted ||
         trim(std::string_view(text).substr(0, text.find_first_of("(["))) == wanted;
}

bool is_among(std::string_view word, std::string_view list) {
  return !word.empty() && word.find(' ') == kNone &&
         list.find(" " + std::string(word) + " ") != kNone;
}

}  // namespace loopwright::io
