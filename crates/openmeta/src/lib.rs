//! The front end for OpenMETA's designs (`.adm`) and components (`.acm`), plain or zipped.
//!
//! `files` and `xml` read them, and `tree` unfolds a configuration. `values` and `formula` make its parameters,
//! `binding` has the Modelica models built, and `nets` and `wires` connect those. Modelica is reached only through the
//! [`Host`]'s importer.
//!
//! Internal to Backplane: only the `backplane` crate has a stable interface.

mod binding;
mod build;
mod files;
mod formula;
mod members;
mod nets;
mod tree;
mod values;
mod wires;
mod xml;

use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use backplane_design::Design;
use backplane_design::foreign::{
    Argument, Choice, ForeignClass, Import, Importer, Member, MemberKind, Outcome, Unconnected,
};
use backplane_ir::{InstanceId, Name, Sources};
use rustc_hash::FxHashMap;

use files::{Catalogue, has_ending};
use xml::Element;

/// What this front end needs from the program around it.
pub trait Host {
    /// Finds the Modelica classes that components name.
    fn classes(&self) -> &dyn Importer;
    /// Folders that may hold components.
    fn libraries(&self) -> &[PathBuf];
    /// Is told of each file that a design is made from. Returns the content to use, which may have been read earlier.
    fn adopt(&self, path: &Path) -> Result<Vec<u8>, String>;
}

/// Whether a file is OpenMETA's. An `.acm` that is neither XML nor zipped is Acumen's.
pub fn reads(path: &Path) -> bool {
    let is_xml_or_zip = || {
        let mut start = [0; 1024];
        let length =
            std::fs::File::open(path).and_then(|mut file| std::io::Read::read(&mut file, &mut start)).unwrap_or(0);
        start.starts_with(b"PK\x03\x04") || start[..length].iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<')
    };
    has_ending(path, &["adm", "adp", "zip"]) || has_ending(path, &["acm"]) && is_xml_or_zip()
}

pub struct OpenMeta(pub Rc<dyn Host>);

impl Importer for OpenMeta {
    fn import(&self, import: Import, sources: &mut Sources) -> Option<Outcome<Rc<dyn ForeignClass>>> {
        let Import::File { from, path } = import else { return None };
        let path = Path::new(from).with_file_name(path);
        reads(&path).then(|| Ok(Rc::new(Class::read(&path, self.0.clone(), sources)?) as Rc<dyn ForeignClass>))
    }
}

/// A design, or a component on its own.
struct Class {
    host: Rc<dyn Host>,
    /// The root container, or the component.
    root: Rc<Element>,
    catalogue: RefCell<Catalogue>,
    classes: RefCell<FxHashMap<String, Outcome<Rc<Bound>>>>,
    /// The type of each port of the root.
    ports: OnceCell<FxHashMap<Name, MemberKind>>,
}

/// A Modelica class.
struct Bound {
    class: Rc<dyn ForeignClass>,
    members: Vec<Member>,
}

impl Class {
    /// An archive stands for its one design, or else for its one component.
    fn read(path: &Path, host: Rc<dyn Host>, sources: &mut Sources) -> Outcome<Self> {
        let refuse = |reason: String| vec![backplane_design::foreign::unreadable(path.display(), reason)];
        let documents = host.adopt(path).and_then(|bytes| files::documents(path, bytes)).map_err(refuse)?;
        let (designs, components): (Vec<_>, _) =
            documents.into_iter().partition(|one| has_ending(Path::new(&one.name), &["adm"]));
        let [main] = (if designs.is_empty() { &components[..] } else { &designs[..] }) else {
            return Err(refuse(format!(
                "it holds {} designs and {} components, not one",
                designs.len(),
                components.len()
            )));
        };
        let top = main.parse(sources)?;
        let root = match (top.tag.as_str(), top.child("RootContainer")) {
            ("Component", _) => top.clone(),
            ("Design", Some(root)) => root.clone(),
            _ => {
                let hint = "the outermost element is a `Design` with a `RootContainer`, or a `Component`";
                return Err(top.fault("syntax", "this is no OpenMETA design or component", hint));
            }
        };
        let catalogue = Catalogue::new(path, components, host.libraries()).into();
        Ok(Self { host, root, catalogue, classes: RefCell::default(), ports: OnceCell::new() })
    }

    fn component(&self, usage: &Element, sources: &mut Sources) -> Outcome<Rc<Element>> {
        self.catalogue.borrow_mut().find(usage, &*self.host, sources)
    }

    /// The class of a Modelica model.
    fn bound(&self, model: &Element, sources: &mut Sources) -> Outcome<Rc<Bound>> {
        let (name, mut classes) = (model.get("Class"), self.classes.borrow_mut());
        let import = || {
            let missing = || {
                model.fault(
                    "import",
                    format!("no library has the class `{name}`"),
                    "name its library's folder with `--lib`",
                )
            };
            let class = self.host.classes().import(Import::Class(name), sources).ok_or_else(missing)?;
            let bound = class.and_then(|class| Ok(Rc::new(Bound { members: class.members(&[], sources)?, class })));
            bound.map_err(|errors| binding::relayed(errors, model))
        };
        classes.entry(name.into()).or_insert_with(import).clone()
    }

    fn all_choices(&self) -> Vec<Choice> {
        let mut all = Vec::new();
        tree::choices(&self.root, tree::ROOT_SELECTOR, "", None, &mut all);
        all
    }
}

/// The member that a dotted path with any indices leads to.
fn member_at(bound: &Bound, path: &str, sources: &mut Sources) -> Outcome<Option<Member>> {
    let names: Vec<Name> = path.split('.').filter_map(|name| name.split('[').next()).map(Name::from).collect();
    let mut found = bound.members.iter().find(|member| member.name == names[0]).cloned();
    for depth in 1..names.len() {
        found = match found.map(|member| member.kind) {
            Some(MemberKind::Group) => {
                bound.class.members(&names[..depth], sources)?.into_iter().find(|member| member.name == names[depth])
            }
            _ => None,
        };
    }
    Ok(found)
}

impl ForeignClass for Class {
    fn members(&self, within: &[Name], sources: &mut Sources) -> Outcome<Vec<Member>> {
        self.members_within(within, sources)
    }

    fn choices(&self) -> Vec<Choice> {
        self.all_choices()
    }

    fn instantiate(
        &self,
        instance: InstanceId,
        arguments: &[Argument],
        design: &mut Design,
        sources: &mut Sources,
    ) -> Outcome<Unconnected> {
        let experiment = design.model.experiment.clone();
        self.build(instance, arguments, design, sources)?;
        design.model.experiment = experiment;
        Ok(Unconnected::CarriesNoFlow)
    }
}
