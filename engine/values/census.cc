#include "engine/values/census.h"

namespace synopsis::core {

uint64_t Census::count(Sense sense) const {
  return sense == Sense::number    ? numbers
         : sense == Sense::time    ? times
         : sense == Sense::boolean ? booleans
                                   : words + codes;
}

Sense Census::holds() const {
  for (const Sense sense : {Sense::time, Sense::boolean, Sense::number}) {
    if (count(sense) > 0 && 2 * count(sense) >= cells() && (sense != Sense::number || codes == 0)) return sense;
  }
  return Sense::text;
}

std::pair<Sense, Meaning> Census::add(const CellView& cell, CellReader& reader) {
  using State = Meaning::State;
  const bool text = cell.tag == Tag::text;
  if (text && is_code(cell.text)) return ++codes, std::pair(Sense::text, Meaning());
  for (const Sense sense : {Sense::number, Sense::time, Sense::boolean}) {
    Meaning meaning = reader.read(cell, sense);
    if (meaning.state == State::unread) continue;
    if (meaning.state == State::missing && text) null_word = cell.text;
    if (meaning.state != State::missing) ++(sense == Sense::number ? numbers : sense == Sense::time ? times : booleans);
    ambiguous += meaning.state == State::ambiguous || meaning.state == State::doubtful ? 1 : 0;
    return {sense, std::move(meaning)};
  }
  ++words;
  return {Sense::text, {}};
}

void Census::add(const Census& other) {
  numbers += other.numbers;
  times += other.times;
  booleans += other.booleans;
  codes += other.codes;
  words += other.words;
  ambiguous += other.ambiguous;
  if (null_word.empty()) null_word = other.null_word;
}

}  // namespace synopsis::core
