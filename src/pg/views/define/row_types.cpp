#include "pg/views/define/row_types.h"

extern "C" {
#include <catalog/pg_type.h>
#include <common/hashfn.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace ist::pg::views {
namespace {

void add_type(RowTypes& types, Oid type) {
  type = getBaseType(type);
  for (const Oid inner :
       {get_element_type(type), get_range_subtype(type), get_multirange_range(type)}) {
    if (inner != InvalidOid) return add_type(types, inner);
  }
  const Oid relation = get_typ_typrelid(type);
  if (relation == InvalidOid || list_member_oid(types.relations, relation)) return;
  types.relations = lappend_oid(types.relations, relation);
  TupleDesc attributes = lookup_rowtype_tupdesc_copy(type, -1);
  for (int i = 0; i < attributes->natts; ++i) {
    const auto* attribute = TupleDescAttr(attributes, i);
    types.hash = hash_combine(types.hash, murmurhash32(attribute->atttypid));
    types.hash = hash_combine(types.hash, murmurhash32(attribute->attcollation));
    if (!attribute->attisdropped) add_type(types, attribute->atttypid);
  }
}

}  // namespace

RowTypes row_types_of(const Definition& definition) {
  RowTypes types = {};
  any_node(definition.row_expressions(), [&](Node* node) {
    if (!IsA(node, List) && !IsA(node, CaseWhen)) add_type(types, exprType(node));
    return false;
  });
  return types;
}

}  // namespace ist::pg::views
