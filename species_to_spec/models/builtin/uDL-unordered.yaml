format: 1
name: uDL-unordered
description: Duplication and loss. The two copies after a duplication have no order.
ranked: false

declare: |
  atom gene[species]
  mark speciation[species], duplication[species], loss[species]

leaf: |
  gene[self]
  + duplication[self](MSet(self, min=2, max=2))

two_children: |
  speciation[self](left, right)
  + speciation[self](left, loss[right])
  + speciation[self](loss[left], right)
  + duplication[self](MSet(self, min=2, max=2))
