format: 1
name: uDL
description: Duplication and loss.
ranked: false

declare: |
  atom gene[species]
  mark speciation[species], duplication[species], loss[species]

leaf: |
  gene[self]
  + duplication[self](self, self)

two_children: |
  speciation[self](left, right)
  + speciation[self](left, loss[right])
  + speciation[self](loss[left], right)
  + duplication[self](self, self)
