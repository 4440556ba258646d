format: 1
name: rDL
description: Duplication and loss, in time slices.
ranked: true

declare: |
  atom gene[species]
  mark speciation[species], duplication[species, slice], loss[species]

leaf: |
  gene[self]
  + duplication[self, slice](self, self)

two_children: |
  speciation[self](left, right)
  + speciation[self](left, loss[right])
  + speciation[self](loss[left], right)
  + duplication[self, slice](self, self)

one_child: |
  child
  + duplication[self, slice](self, self)
