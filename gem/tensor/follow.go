package tensor

import (
	"fmt"
	"slices"
)

// This file turns the instructions of a recipe into operations on the tensors of a block.

// follow runs a recipe on some paths.
func (p *Planner) follow(r *recipe, paths []int32, load func(path int32)) value {
	p.arguments = p.arguments[:0]
	if last := len(r.each) - 1; last < 0 {
		load(paths[0])
	} else {
		for _, path := range paths {
			load(path)
			p.apply(r.each[:last])
			p.fetch(r.each[last])
		}
		p.emit(r.each[last].operation, 0)
	}
	p.apply(r.once)
	return p.registers[r.result]
}

func (p *Planner) apply(code []instruction) {
	for _, own := range code {
		first := len(p.arguments)
		p.fetch(own)
		p.emit(own.operation, first)
	}
}

// fetch stacks the arguments of an instruction.
func (p *Planner) fetch(own instruction) {
	for _, argument := range own.arguments {
		var fetched value
		switch {
		case argument.ones != nil:
			fetched.at = p.placeOnes(argument)
		case argument.placement != nil:
			fetched.at = p.place(p.registers[argument.register].at, argument.placement)
		default:
			fetched = p.registers[argument.register]
		}
		p.arguments = append(p.arguments, fetched)
	}
}

// emit takes the arguments from some place on, which may be those of several terms, and fills the next register.
func (p *Planner) emit(op *operation, first int) {
	arguments, result := p.arguments[first:], value{at: p.allocate(op.cells)}
	for _, argument := range arguments {
		result.level = max(result.level, argument.level+1)
	}
	for ; len(arguments) > 0; arguments = arguments[op.operands:] {
		p.schedule.add(op, result, arguments[:op.operands])
	}
	p.arguments, p.registers = p.arguments[:first], append(p.registers, result)
}

func (p *Planner) placement(wanted placement) *placement {
	key := fmt.Sprint(wanted)
	if p.placements[key] == nil {
		p.placements[key] = &wanted
	}
	return p.placements[key]
}

func (p *Planner) place(table int32, how *placement) int32 {
	placed, number := &p.placedTables, int(table)
	if table >= firstTotals {
		placed, number = &p.placedTotals, number-firstTotals
	}
	if missing := number + 1 - len(*placed); missing > 0 {
		*placed = slices.Grow(*placed, missing)[:number+1]
	}
	for _, own := range (*placed)[number] {
		if own.placement == how {
			return own.at
		}
	}
	at := p.images.add(how.cells(p.table(table)), how.counted)
	(*placed)[number] = append((*placed)[number], placedTable{how, at})
	return at
}

func (p *Planner) placeOnes(own argument) int32 {
	at, known := p.placedOnes[own.ones]
	if !known {
		at = p.images.add(own.placement.cells(own.ones), own.placement.counted)
		p.placedOnes[own.ones] = at
	}
	return at
}
