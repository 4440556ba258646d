format: 1
name: rDL-unordered
description: Duplication and loss, in time slices. The two copies after a duplication have no order.
ranked: true

declare: |
  atom gene[species]
  mark speciation[species], duplication[species, slice], loss[species]

leaf: |
  gene[self]
  + duplication[self, slice](MSet(self, min=2, max=2))

two_children: |
  speciation[self](left, right)
  + speciation[self](left, loss[right])
  + speciation[self](loss[left], right)
  + duplication[self, slice](MSet(self, min=2, max=2))

one_child: |
  child
  + duplication[self, slice](MSet(self, min=2, max=2))
