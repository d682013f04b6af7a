//! Questions about everything in a tree.

use super::{Action, Callee, Condition, Expr, Place, Root};

/// A part of a tree.
#[derive(Clone, Copy)]
pub enum Node<'a> {
    Action(&'a Action),
    Condition(&'a Condition),
    Expr(&'a Expr),
    Place(&'a Place),
}

impl<'a> Node<'a> {
    /// Whether `test` holds for this node or one below it. It stops at the first that does.
    pub fn any(self, test: &mut impl FnMut(Node<'a>) -> bool) -> bool {
        test(self) || self.any_child(&mut |child| child.any(test))
    }

    fn any_child(self, test: &mut dyn FnMut(Node<'a>) -> bool) -> bool {
        match self {
            Node::Action(Action::Branch(condition, ..)) => test(Node::Condition(condition)),
            Node::Condition(Condition::Not(condition)) => test(Node::Condition(condition)),
            Node::Condition(Condition::And(both) | Condition::Or(both)) => {
                both.iter().map(Node::Condition).any(test)
            }
            Node::Action(
                Action::Switch { selector: value, .. }
                | Action::Evaluate(value)
                | Action::Stack(value),
            )
            | Node::Condition(Condition::NonZero(value) | Condition::After(value, _)) => {
                test(Node::Expr(value))
            }
            Node::Action(Action::Return(value, code)) => {
                value.iter().chain(code).map(Node::Expr).any(test)
            }
            Node::Action(Action::Store(place, _)) => test(Node::Place(place)),
            Node::Expr(Expr::Address(place, _) | Expr::Load(place, _)) => test(Node::Place(place)),
            Node::Expr(Expr::Assign(assign)) => {
                test(Node::Place(&assign.place)) || test(Node::Expr(&assign.value))
            }
            Node::Expr(
                Expr::Operate(_, parts)
                | Expr::Sequence(parts)
                | Expr::Block { operands: parts, .. },
            ) => parts.iter().map(Node::Expr).any(test),
            Node::Expr(Expr::Words { of, .. }) => test(Node::Expr(of)),
            Node::Expr(Expr::Call { callee, arguments, .. }) => {
                let entry = if let Callee::Entry(entry) = callee { Some(&**entry) } else { None };
                arguments.iter().chain(entry).map(Node::Expr).any(test)
            }
            Node::Expr(Expr::Flow(statements, _)) => {
                statements.iter().map(|statement| Node::Action(&statement.kind)).any(test)
            }
            Node::Place(Place { root, indexes, .. }) => {
                let pointer =
                    if let Root::Pointer(value, _) = root { Some(&**value) } else { None };
                pointer
                    .into_iter()
                    .chain(indexes.iter().map(|(index, _)| index))
                    .map(Node::Expr)
                    .any(test)
            }
            Node::Action(_) | Node::Condition(_) | Node::Expr(_) => false,
        }
    }

    pub fn calls(self) -> bool {
        self.any(&mut |node| matches!(node, Node::Expr(Expr::Call { .. })))
    }

    /// Whether it may change a variable.
    pub fn has_effects(self) -> bool {
        self.any(&mut |node| match node {
            Node::Expr(Expr::Assign(assign)) => assign.place.root != Root::Temporaries,
            Node::Expr(Expr::Call { .. } | Expr::Block { .. }) => true,
            _ => false,
        })
    }

    /// Whether it tests the condition code, carry or overflow that earlier code left.
    pub fn reads_flags(self) -> bool {
        use Condition::{Carry, Code, Overflow};
        self.any(&mut |node| matches!(node, Node::Condition(Code(_) | Carry | Overflow)))
    }
}
