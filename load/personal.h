#pragma once

// Which columns are not stored as values unless that is asked for.

#include <cstdint>

#include "engine/schema/names.h"

namespace synopsis::core {

/// What some of a column's cells look like.
struct TextShapes {
  uint64_t cells = 0;
  uint64_t bytes = 0;
  uint64_t blanks = 0;
  uint64_t names = 0;        ///< That have a common given name.
  uint64_t name_like = 0;    ///< Two or three capitalised words.
  uint64_t identifiers = 0;  ///< E-mail and network addresses, telephone, card and account numbers.
  uint64_t dialled = 0;      ///< Of those, the ones like +4915112300007, which would also read as numbers.
  uint64_t streets = 0;      ///< Such as 49 Main Street.
  uint64_t tokens = 0;       ///< UUIDs and hashes.

  void count(std::string_view cell);
  void add(const TextShapes& other);
  double share(uint64_t count) const {
    return cells == 0 ? 0 : static_cast<double>(count) / static_cast<double>(cells);
  }
  bool is_prose() const;
};

enum class Personal {
  no,
  detail,      ///< Such as a name, an address or a password.
  identifier,  ///< It stands for one person, and so is worth counting and joining by its hash.
};

/// `entity` is what the column's table holds.
Personal personal(const ColumnName& name, const Words& entity, const TextShapes& shapes, bool is_text);

/// Such as customer or staff.
bool is_person(const Words& entity);

}  // namespace synopsis::core
