format: 1
name: uDLT
description: Duplication, loss, and transfer to any incomparable species.
ranked: false

declare: |
  atom gene[species]
  mark speciation[species], duplication[species], transfer[species], loss[species]

leaf: |
  gene[self]
  + duplication[self](self, self)
  + transfer[self](self, receiver)

two_children: |
  speciation[self](left, right)
  + speciation[self](left, loss[right])
  + speciation[self](loss[left], right)
  + duplication[self](self, self)
  + transfer[self](self, receiver)
