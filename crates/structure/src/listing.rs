//! The equations after a stage, for `backplane equations`.

use backplane_ir::{Listed, ListedBlock, Listing, Model, Solution, Stage};

use crate::{Analysis, Row, Schedule, Step};

fn listed<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Vec<Listed> {
    let listed =
        |row: &Row| Listed { lhs: row.lhs, rhs: row.rhs, differentiated: row.differentiated, origin: row.origin };
    rows.into_iter().map(listed).collect()
}

fn block(step: &Step) -> ListedBlock {
    match step {
        Step::Assign(row) => {
            ListedBlock { solution: Some(Solution::Explicit), torn: Vec::new(), equations: listed([row]) }
        }
        Step::Loop(block) => ListedBlock {
            solution: Some(if block.linear { Solution::Linear } else { Solution::Nonlinear }),
            torn: block.torn.clone(),
            equations: listed(block.assignments.iter().chain(&block.residuals)),
        },
    }
}

impl Analysis {
    pub fn listing(&self, model: &Model, schedule: &Schedule, stage: Stage) -> Listing {
        let blocks = if stage == Stage::Sorted {
            schedule.steps.iter().map(block).collect()
        } else {
            vec![ListedBlock {
                solution: None,
                torn: Vec::new(),
                equations: listed(self.rows.iter().chain(&self.discrete)),
            }]
        };
        Listing { model: model.clone(), states: schedule.states.clone(), aliases: schedule.aliases.clone(), blocks }
    }
}
