//! MATLAB's `.mat` files: version 5 (also saved by `-v6` and `-v7`), and version 7.3, which is HDF5.
//!
//! Shapes are as MATLAB's `size` gives them, and a field of a struct is called `struct/field`.

use std::path::Path;
use std::sync::Arc;

use super::inflate::{Budget, Member, Packing};
use super::number::Element;
use super::variable::Storage;
use super::{Attributes, Bytes, Dataset, Number, Variable, netcdf, strided};
use crate::{Error, Result, limits};

const HEADER: u64 = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCT: u32 = 2;
const COMPLEX: u32 = 0x800;
/// Structs within structs that are looked into.
const DEPTH: usize = 8;
/// More than the flags, the shape and the name of an array take.
const HEAD: usize = 1024;

pub(crate) fn recognise(bytes: &Bytes) -> bool {
    [b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM", b"\x02\x00MI"]
        .iter()
        .any(|mark| bytes.holds(124, *mark) && !bytes.holds(0, b"CDF"))
        && bytes.copy(0, 4).is_ok_and(|start| start.iter().all(u8::is_ascii_graphic))
        || bytes.holds(0, b"MATLAB 7.3") && netcdf::recognise(bytes)
}

pub(crate) fn open(path: &Path, bytes: Bytes) -> Result<Dataset> {
    let is_big_endian = bytes.holds(124, b"\x01\x00MI");
    if !is_big_endian && !bytes.holds(124, b"\x00\x01IM") {
        return open_hdf5(path, bytes);
    }
    let mut parser = Parser { path, is_big_endian, variables: Vec::new() };
    let budget = Budget::of(&bytes);
    let mut at = HEADER;
    while at < bytes.len() {
        let ends_early =
            |_| Error::cut_short(path, format!("the variable at byte {at} ends past the end of the file"));
        let tag = parser.tag(&bytes, at, bytes.len()).map_err(ends_early)?;
        match tag.kind {
            MATRIX => parser.matrix(&bytes, tag, "", 0, None)?,
            COMPRESSED => {
                parser.compressed(Member::new(&bytes, tag.start, tag.length, Packing::Zlib, &budget))?
            }
            _ => return Err(parser.damaged()),
        }
        at = if tag.kind == COMPRESSED { tag.end() } else { tag.next };
    }
    if at == HEADER {
        return Err(Error::cut_short(path, "it ends after its header"));
    }
    Ok(Dataset::of_format("MATLAB v5", path, Attributes::default(), parser.variables))
}

fn open_hdf5(path: &Path, bytes: Bytes) -> Result<Dataset> {
    if !netcdf::recognise(&bytes) {
        return Err(Error::cut_short(path, "it ends after its header"));
    }
    let mut dataset = netcdf::open(path, bytes)?;
    dataset.format = "MATLAB v7.3";
    for variable in &mut dataset.variables {
        let class = variable.attributes.text("MATLAB_class").unwrap_or("double");
        let is_number = ["double", "single", "logical"].contains(&class)
            || class.trim_start_matches('u').starts_with("int");
        if variable.attributes.get("MATLAB_empty").is_some() {
            variable.storage = Storage::Other("an empty array".into());
        } else if !is_number {
            variable.storage = Storage::Other(format!("MATLAB {}", class.escape_debug()));
        }
        variable.reverse_axes();
    }
    Ok(dataset)
}

/// The type of a data element and where its bytes lie.
#[derive(Clone, Copy)]
struct Tag {
    kind: u32,
    start: u64,
    length: u64,
    /// Where the element after it starts.
    next: u64,
}

impl Tag {
    fn end(self) -> u64 {
        self.start + self.length
    }

    /// MATLAB stores an array in the smallest type that holds its values, whatever its class.
    fn number(self) -> Option<Number> {
        use Number::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
        let kinds = [
            (1, I8),
            (2, U8),
            (3, I16),
            (4, U16),
            (5, I32),
            (6, U32),
            (7, F32),
            (9, F64),
            (12, I64),
            (13, U64),
        ];
        kinds.iter().find(|(kind, _)| *kind == self.kind).map(|(_, number)| *number)
    }
}

struct Parser<'a> {
    path: &'a Path,
    is_big_endian: bool,
    variables: Vec<Variable>,
}

impl Parser<'_> {
    fn damaged(&self) -> Error {
        Error::damaged(self.path, "a MATLAB variable is inconsistent")
    }

    fn words(&self, bytes: &Bytes, start: u64, length: u64) -> Result<Vec<u32>> {
        let raw = bytes.copy(start, length.min(HEAD as u64) as usize).map_err(|_| self.damaged())?;
        let decode = if self.is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        Ok(raw.as_chunks().0.iter().map(|&word| decode(word)).collect())
    }

    /// The element at `at`, which must end by `end`.
    fn tag(&self, bytes: &Bytes, at: u64, end: u64) -> Result<Tag> {
        let [first, second] = self.words(bytes, at, 8)?[..] else { return Err(self.damaged()) };
        let tag = match u64::from(first >> 16) {
            0 => Tag {
                kind: first,
                start: at + 8,
                length: second.into(),
                next: at + 8 + u64::from(second).next_multiple_of(8),
            },
            // Up to four bytes are packed into the tag itself.
            length @ 1..=4 => Tag { kind: first & 0xffff, start: at + 4, length, next: at + 8 },
            _ => return Err(self.damaged()),
        };
        if tag.end() > end { Err(self.damaged()) } else { Ok(tag) }
    }

    fn name(&self, bytes: &Bytes, start: u64, length: u64) -> Result<String> {
        let raw = bytes.copy(start, length.min(256) as usize).map_err(|_| self.damaged())?;
        Ok(String::from_utf8_lossy(raw.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned())
    }

    /// A plain array stays packed until its values are needed, so that the other channels of a file cost nothing.
    fn compressed(&mut self, member: Arc<Member>) -> Result<()> {
        let head = Bytes::Memory(Arc::new(member.head(self.path, HEAD)?));
        let tag = self.tag(&head, 0, u64::MAX)?;
        if tag.kind != MATRIX {
            return Err(self.damaged());
        }
        self.matrix(&head, tag, "", 0, Some((member, tag.end() as usize)))
    }

    /// Adds the array `whole`, or each field of a struct. Where it is `packed`, `bytes` are only its head.
    fn matrix(
        &mut self,
        bytes: &Bytes,
        whole: Tag,
        field: &str,
        depth: usize,
        packed: Option<(Arc<Member>, usize)>,
    ) -> Result<()> {
        limits::check(self.path, "variables", self.variables.len() + 1, limits::VARIABLES)?;
        let other = |name: &str, shape, kind: &str| Variable::new(name, shape, Storage::Other(kind.into()));
        if whole.length == 0 {
            self.variables.push(other(field, vec![0, 0], "an empty array"));
            return Ok(());
        }
        let end = whole.end();
        let flags = self.tag(bytes, whole.start, end)?;
        let flag_word =
            *self.words(bytes, flags.start, flags.length)?.first().ok_or_else(|| self.damaged())?;
        let (class, sizes) = (flag_word & 0xff, self.tag(bytes, flags.next, end)?);
        if class > 15 {
            // Objects such as datetime and string have a name where arrays have their shape.
            let name = if depth == 0 && class == 17 {
                self.name(bytes, sizes.start, sizes.length)?
            } else {
                field.into()
            };
            self.variables.push(other(&name, Vec::new(), "a MATLAB object"));
            return Ok(());
        }
        let shape: Vec<usize> =
            self.words(bytes, sizes.start, sizes.length)?.into_iter().map(|length| length as usize).collect();
        let label = self.tag(bytes, sizes.next, end)?;
        let name = if depth == 0 { self.name(bytes, label.start, label.length)? } else { field.into() };
        let count = limits::count(&shape);
        let unpack = |packed: &Option<(Arc<Member>, usize)>| match packed {
            Some((member, length)) => member.content(self.path, *length),
            None => Ok(bytes.clone()),
        };
        if class == STRUCT && count == 1 && depth < DEPTH {
            return self.fields(&unpack(&packed)?, label.next, end, &name, depth);
        } else if class < 6 || count == 0 {
            let kind = [
                "an empty array",
                "MATLAB cell",
                "MATLAB struct array",
                "a MATLAB object",
                "MATLAB char",
                "MATLAB sparse",
            ];
            self.variables.push(other(&name, shape, kind[if count == 0 { 0 } else { class as usize }]));
            return Ok(());
        }

        let real = self.tag(bytes, label.next, end)?;
        let number = |tag: Tag| {
            tag.number()
                .filter(|number| count.saturating_mul(number.size()) as u64 == tag.length)
                .ok_or_else(|| self.damaged())
        };
        let mut element = Element::real(number(real)?, self.is_big_endian);
        let strides = strided::column_major(&shape, element.number.size());
        let mut offset = real.start;
        if flag_word & COMPLEX != 0 {
            let is_alike = end
                .checked_sub(real.next)
                .is_some_and(|rest| rest.next_multiple_of(8) == real.next - label.next);
            // Parts of equal size are of one type if that is double, so the second tag can stay packed.
            let imaginary = if is_alike && element.number == Number::F64 && class == 6 {
                Tag { start: real.next + 8, ..real }
            } else {
                self.tag(&unpack(&packed)?, real.next, end)?
            };
            if number(imaginary)? != element.number {
                let variable = self.widened(
                    &unpack(&packed)?,
                    &name,
                    shape,
                    [(real, element.number), (imaginary, number(imaginary)?)],
                )?;
                self.variables.push(variable);
                return Ok(());
            }
            (offset, element.real, element.imaginary) = (0, real.start, Some(imaginary.start));
        }
        let storage = match packed {
            Some((member, length)) => Storage::Packed { member, length, offset, strides, element },
            None => Storage::Plain { bytes: bytes.clone(), offset, strides, element },
        };
        // MATLAB keeps the workspace of its objects in a last array without a name.
        if !name.is_empty() {
            self.variables.push(Variable::new(&name, shape, storage));
        }
        Ok(())
    }

    fn fields(&mut self, bytes: &Bytes, at: u64, end: u64, name: &str, depth: usize) -> Result<()> {
        let width = self.tag(bytes, at, end)?;
        let names = self.tag(bytes, width.next, end)?;
        let width =
            u64::from(*self.words(bytes, width.start, width.length)?.first().ok_or_else(|| self.damaged())?);
        let mut at = names.next;
        for index in 0..names.length.checked_div(width).unwrap_or(0) {
            let field = format!("{name}/{}", self.name(bytes, names.start + index * width, width)?);
            let tag = self.tag(bytes, at, end)?;
            self.matrix(bytes, tag, &field, depth + 1, None)?;
            at = tag.next;
        }
        Ok(())
    }

    /// A complex array whose two parts were stored in different types, copied into one.
    fn widened(
        &self,
        bytes: &Bytes,
        name: &str,
        shape: Vec<usize>,
        parts: [(Tag, Number); 2],
    ) -> Result<Variable> {
        let count = limits::count(&shape);
        limits::check(self.path, &format!("values of `{name}`"), count, limits::UNPACKED_BYTES / 16)?;
        limits::check_memory(self.path, 16 * count, &format!("reading `{name}`"))?;
        let mut joined = Vec::with_capacity(16 * count);
        for (tag, number) in parts {
            let element = Element::real(number, self.is_big_endian);
            let mut part = Variable::new(
                name,
                vec![count],
                Storage::Plain {
                    bytes: bytes.clone(),
                    offset: tag.start,
                    strides: vec![number.size()],
                    element,
                },
            );
            self.path.clone_into(&mut part.path);
            joined.extend(part.values()?.into_iter().flat_map(f64::to_le_bytes));
        }
        let element = Element { imaginary: Some(8 * count as u64), ..Element::real(Number::F64, false) };
        let strides = strided::column_major(&shape, 8);
        Ok(Variable::new(
            name,
            shape,
            Storage::Plain { bytes: Bytes::Memory(Arc::new(joined)), offset: 0, strides, element },
        ))
    }
}
