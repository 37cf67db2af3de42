// PostgreSQL's lists and expression trees, for C++.
#pragma once

#include <initializer_list>

#include "base/function_ref.h"
#include "pg/server/versions.h"

extern "C" {
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <nodes/pathnodes.h>
#include <optimizer/optimizer.h>
}

namespace ist::pg {

template <class T>
Node* as_node(T* node) {
  return reinterpret_cast<Node*>(node);
}

template <class T>
Expr* as_expr(T* node) {
  return reinterpret_cast<Expr*>(node);
}

template <class T>
T* copy_of(const T* node) {
  return static_cast<T*>(copyObjectImpl(node));
}

// A copy that shares all that the node points to.
template <class T>
T* shallow_copy(const T* node) {
  return static_cast<T*>(memcpy(palloc(sizeof(T)), node, sizeof(T)));
}

template <class T = Node>
T* item(const List* list, int index) {
  return static_cast<T*>(list_nth(list, index));
}

inline List* list_of(std::initializer_list<void*> pointers) {
  List* list = NIL;
  for (void* pointer : pointers) list = lappend(list, pointer);
  return list;
}

// The pointers in a List, for a range-based loop that does not change the list.
template <class T = Node>
class Items {
 public:
  struct Iterator {
    const List* list;
    int index;
    T* operator*() const { return item<T>(list, index); }
    void operator++() { ++index; }
    friend bool operator==(const Iterator&, const Iterator&) = default;
  };

  explicit Items(const List* list) : list_(list) {}
  Iterator begin() const { return {list_, 0}; }
  Iterator end() const { return {list_, list_length(list_)}; }

 private:
  const List* list_;
};

// Whether the test holds for a node's child.
inline bool any_child(Node* node, FunctionRef<bool(Node*)> test) {
  const auto descend = +[](Node* child, void* context) {
    return child != nullptr && (*static_cast<FunctionRef<bool(Node*)>*>(context))(child);
  };
  return versions::walk_children(node, descend, &test);
}

// Whether the test holds for a node or for any below it.
inline bool any_node(Node* node, FunctionRef<bool(Node*)> test) {
  return node != nullptr &&
         (test(node) || any_child(node, [&](Node* child) { return any_node(child, test); }));
}

// A copy of one node, whose children are what `replace` makes of them.
inline Node* replace_children(Node* node, FunctionRef<Node*(Node*)> replace) {
  const auto descend = +[](Node* child, void* context) {
    return child == nullptr ? nullptr : (*static_cast<FunctionRef<Node*(Node*)>*>(context))(child);
  };
  return versions::mutate_children(node, descend, &replace);
}

// The function that an operator or a function call runs; InvalidOid for any other node.
inline Oid function_of(Node* call) {
  if (IsA(call, FuncExpr)) return castNode(FuncExpr, call)->funcid;
  if (!IsA(call, OpExpr)) return InvalidOid;
  set_opfuncid(castNode(OpExpr, call));
  return castNode(OpExpr, call)->opfuncid;
}

inline List* arguments_of(Node* call) {
  if (call != nullptr && IsA(call, OpExpr)) return castNode(OpExpr, call)->args;
  return call != nullptr && IsA(call, FuncExpr) ? castNode(FuncExpr, call)->args : NIL;
}

// The expression under any casts that change no bytes, such as that of a domain to its base type.
inline Node* without_relabeling(Node* node) {
  while (IsA(node, RelabelType)) node = as_node(castNode(RelabelType, node)->arg);
  return node;
}

// Adds to the parts of an AND or an OR. The planner expects neither directly within its own kind.
inline List* add_part(BoolExprType logic, List* parts, Node* part) {
  const bool is_same_logic = IsA(part, BoolExpr) && castNode(BoolExpr, part)->boolop == logic;
  return is_same_logic ? list_concat(parts, castNode(BoolExpr, part)->args) : lappend(parts, part);
}

}  // namespace ist::pg
