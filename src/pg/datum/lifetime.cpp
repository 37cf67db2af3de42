// Whoever gets a read-write pointer may take the object over, by moving the memory context that its
// header names, and may then delete that context. PL/pgSQL does both, and that spares it a copy at
// each assignment. But the executor gives one read-write pointer to several functions in turn:
// beside a set-returning function, under grouping sets, in a window, a table rewrite or EXECUTE.
//
// So the object lives outside all contexts, and two things keep it alive:
//
//   the handle  an empty context, which the header names and which owners move and delete
//   the home    the context that the result was returned in, and whose users may read it again
//
// A handle that is deleted while the home lasts is replaced, ready for the next owner. When the
// home is reset, the context that holds the handle becomes the new home: a PL/pgSQL function may
// have returned the value there, to an executor that will again read it more than once. Only the
// context of PL/pgSQL's variables is a home that keeps nothing alive, since a loop must free each
// value that it replaces.
//
// That rule has one exception. In `s := f(s)`, PostgreSQL 18 gives the variable's value away, and
// in `s := ... s op ANY (array) ...` it gives it to the operator again for each element. So the
// last value that a called function has dropped stays alive for as long as the variables do.
#include "pg/datum/lifetime.h"

#include <utility>

#include "base/assert.h"
#include "pg/server/guard.h"
#include "pg/server/undocumented.h"

extern "C" {
#include <utils/memutils.h>
}

namespace ist::pg {
namespace {

// The parent of the handles that nobody has taken over.
MemoryContext unclaimed = nullptr;

// May raise an error.
MemoryContext new_handle(const char* name) {
  if (unclaimed == nullptr) {
    unclaimed = AllocSetContextCreateInternal(TopMemoryContext, "ist values", ALLOCSET_SMALL_SIZES);
  }
  return AllocSetContextCreateInternal(unclaimed, name, ALLOCSET_SMALL_SIZES);
}

// Owns the object, and deletes itself. PostgreSQL calls it from C, through reset callbacks.
class Lifetime {
 public:
  Lifetime(std::unique_ptr<ExpandedObject> object, const char* name)
      : object_(std::move(object)), name_(name) {}
  Lifetime(const Lifetime&) = delete;
  Lifetime& operator=(const Lifetime&) = delete;

  ~Lifetime() {
    if (home_ != nullptr) unregister_reset_callback(home_, &home_callback_);
  }

  Datum start(MemoryContext handle, MemoryContext home) {
    use_handle(handle);
    use_home(home, true);
    return EOHPGetRWDatum(&object_->header());
  }

 private:
  MemoryContext handle() const { return object_->header().eoh_context; }

  void use_handle(MemoryContext handle) {
    object_->header().eoh_context = handle;
    MemoryContextRegisterResetCallback(handle, &handle_callback_);
  }

  void use_home(MemoryContext home, bool keeps_alive) {
    IST_ASSERT(home_ == nullptr && home != nullptr);
    home_ = home;
    home_keeps_alive_ = keeps_alive;
    MemoryContextRegisterResetCallback(home, &home_callback_);
  }

  void on_handle_deleted() {
    if (!home_keeps_alive_ && is_dropped_by_callee()) become_last_dropped();
    if (!home_keeps_alive_) {
      delete this;
      return;
    }
    // An error in new_handle() stops the deletion, and the old handle must then go on working.
    use_handle(handle());
    MemoryContext replacement = new_handle(name_);
    unregister_reset_callback(handle(), &handle_callback_);
    use_handle(replacement);
  }

  // The function that has the variable runs in its home, and keeps its handles there.
  bool is_dropped_by_callee() const {
    return home_ != nullptr && CurrentMemoryContext != home_ &&
           MemoryContextGetParent(handle()) != home_;
  }

  // A function evaluates one assignment at a time, so it is done with the value dropped before.
  void become_last_dropped() {
    IST_ASSERT(home_ != nullptr && !home_keeps_alive_);
    Lifetime* earlier = last_dropped;
    while (earlier != nullptr && earlier->home_ != home_) earlier = earlier->next_dropped_;
    if (earlier != nullptr) {
      unregister_reset_callback(home_, &earlier->home_callback_);
      earlier->on_home_reset();
    }
    next_dropped_ = std::exchange(last_dropped, this);
    home_keeps_alive_ = true;
  }

  void leave_last_dropped() {
    Lifetime** link = &last_dropped;
    while (*link != nullptr && *link != this) link = &(*link)->next_dropped_;
    if (*link != nullptr) *link = next_dropped_;
  }

  void on_home_reset() {
    leave_last_dropped();
    MemoryContext old_home = std::exchange(home_, nullptr);
    home_keeps_alive_ = false;
    MemoryContext owner = MemoryContextGetParent(handle());
    if (owner == unclaimed) {
      MemoryContextDelete(handle());                     // deletes this
    } else if (owner != nullptr && owner != old_home) {  // MemoryContextResetOnly() spares children
      use_home(owner, !holds_plpgsql_variables(owner));
    }
  }

  // A list, with at most one value for each PL/pgSQL function that is running.
  static inline Lifetime* last_dropped = nullptr;
  Lifetime* next_dropped_ = nullptr;

  std::unique_ptr<ExpandedObject> object_;
  const char* name_;
  MemoryContext home_ = nullptr;
  bool home_keeps_alive_ = false;
  MemoryContextCallback handle_callback_{
      [](void* self) { static_cast<Lifetime*>(self)->on_handle_deleted(); }, this, nullptr};
  MemoryContextCallback home_callback_{
      [](void* self) { static_cast<Lifetime*>(self)->on_home_reset(); }, this, nullptr};
};

}  // namespace

Datum to_read_write_datum(std::unique_ptr<ExpandedObject> object, const char* type_name) {
  auto lifetime = std::make_unique<Lifetime>(std::move(object), type_name);
  MemoryContext handle = call([&] { return new_handle(type_name); });
  return lifetime.release()->start(handle, CurrentMemoryContext);
}

}  // namespace ist::pg
