name: no-losses
description: Duplication and transfer. No gene is ever lost, so every species keeps one.

declare: |
  atom gene[species]
  mark speciation[species], duplication[species], transfer[species]

leaf: |
  gene[self]
  + duplication[self](self, self)
  + transfer[self](self, receiver)

two_children: |
  speciation[self](left, right)
  + duplication[self](self, self)
  + transfer[self](self, receiver)
