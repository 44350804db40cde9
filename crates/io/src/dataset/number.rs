//! How numbers are stored, and the loop that decodes them.

/// The type of a stored number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Number {
    /// A signed 8-bit integer.
    I8,
    /// An unsigned 8-bit integer.
    U8,
    /// A signed 16-bit integer.
    I16,
    /// An unsigned 16-bit integer.
    U16,
    /// A signed 32-bit integer.
    I32,
    /// An unsigned 32-bit integer.
    U32,
    /// A signed 64-bit integer.
    I64,
    /// An unsigned 64-bit integer.
    U64,
    /// Single precision.
    F32,
    /// Double precision.
    F64,
    /// Half precision.
    F16,
}

impl Number {
    /// The type with NumPy's kind (`i`, `u` or `f`) and this size in bytes.
    pub fn from_kind(kind: char, size: usize) -> Option<Self> {
        Some(match (kind, size) {
            ('i', 1) => Self::I8,
            ('u', 1) => Self::U8,
            ('i', 2) => Self::I16,
            ('u', 2) => Self::U16,
            ('i', 4) => Self::I32,
            ('u', 4) => Self::U32,
            ('i', 8) => Self::I64,
            ('u', 8) => Self::U64,
            ('f', 2) => Self::F16,
            ('f', 4) => Self::F32,
            ('f', 8) => Self::F64,
            _ => return None,
        })
    }

    pub(crate) fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F32 | Self::F64)
    }

    pub(crate) fn is_unsigned(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64)
    }

    /// NumPy's name for it.
    pub(crate) fn name(self) -> String {
        let kind = if self.is_float() {
            "float"
        } else if self.is_unsigned() {
            "uint"
        } else {
            "int"
        };
        format!("{kind}{}", 8 * self.size())
    }

    /// What netCDF stores where nothing was written. Bytes have no such value.
    pub(super) fn default_fill(self) -> Option<f64> {
        match self {
            Self::I8 | Self::U8 | Self::F16 => None,
            Self::I16 => Some(-32767.0),
            Self::U16 => Some(65535.0),
            Self::I32 => Some(-2147483647.0),
            Self::U32 => Some(4294967295.0),
            Self::I64 => Some(i64::MIN as f64),
            Self::U64 => Some(u64::MAX as f64),
            Self::F32 | Self::F64 => Some(9.969209968386869e36),
        }
    }
}

/// The value of an IEEE half-precision number: a sign, five bits of exponent and ten of mantissa.
pub(super) fn half(raw: [u8; 2], is_big_endian: bool) -> f64 {
    let bits = if is_big_endian { u16::from_be_bytes(raw) } else { u16::from_le_bytes(raw) };
    let mantissa = u64::from(bits & 0x3ff);
    let magnitude = match (bits >> 10) & 0x1f {
        0x1f if mantissa == 0 => f64::INFINITY,
        0x1f => f64::NAN,
        0 => mantissa as f64 / f64::from(1 << 24),
        exponent => ((0x400 + mantissa) << exponent) as f64 / f64::from(1 << 25),
    };
    if bits & 0x8000 == 0 { magnitude } else { -magnitude }
}

/// One element of an array: a real number, or a complex one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Element {
    pub number: Number,
    pub is_big_endian: bool,
    /// Bytes from the element's start to its real part, and to its imaginary part if it has one.
    pub real: u64,
    pub imaginary: Option<u64>,
}

impl Element {
    pub(crate) fn real(number: Number, is_big_endian: bool) -> Self {
        Self { number, is_big_endian, real: 0, imaginary: None }
    }

    /// The bytes of its parts together.
    pub(crate) fn size(self) -> usize {
        self.number.size() * if self.imaginary.is_some() { 2 } else { 1 }
    }

    /// Each real part followed by its imaginary part.
    pub(crate) fn complex(number: Number, is_big_endian: bool) -> Self {
        Self { imaginary: Some(number.size() as u64), ..Self::real(number, is_big_endian) }
    }
}

/// Kinds of missing value in one variable: `_FillValue`, `missing_value` and the default.
pub(super) const MOST_FILLS: usize = 3;

/// Turns stored bytes into values.
#[derive(Debug, Clone, Copy)]
pub(super) struct Decoder {
    pub number: Number,
    pub is_big_endian: bool,
    /// Stored values that mean "missing"; NaN for none.
    pub fills: [f64; MOST_FILLS],
    pub scale: f64,
    pub offset: f64,
}

impl Decoder {
    /// Decodes the numbers that start every `stride` bytes of `bytes` into every `out_stride`-th of `out`.
    pub(super) fn run<T>(
        &self,
        bytes: &[u8],
        stride: usize,
        out: &mut [T],
        out_stride: usize,
        put: &impl Fn(&mut T, f64),
    ) {
        macro_rules! by_type {
            ($($variant:ident $type:ty),*) => {
                match (self.number, self.is_big_endian) {
                    $((Number::$variant, true) => {
                        self.each(bytes, stride, out, out_stride, put, |raw| <$type>::from_be_bytes(raw) as f64)
                    }
                    (Number::$variant, false) => {
                        self.each(bytes, stride, out, out_stride, put, |raw| <$type>::from_le_bytes(raw) as f64)
                    })*
                    (Number::F16, is_big_endian) => {
                        self.each(bytes, stride, out, out_stride, put, |raw| half(raw, is_big_endian))
                    }
                }
            };
        }
        by_type!(I8 i8, U8 u8, I16 i16, U16 u16, I32 i32, U32 u32, I64 i64, U64 u64, F32 f32, F64 f64);
    }

    fn each<T, const SIZE: usize>(
        &self,
        bytes: &[u8],
        stride: usize,
        out: &mut [T],
        out_stride: usize,
        put: &impl Fn(&mut T, f64),
        parse: impl Fn([u8; SIZE]) -> f64,
    ) {
        let Self { fills: [a, b, c], scale, offset, .. } = *self;
        let unpack = |stored: f64| {
            if (stored == a) | (stored == b) | (stored == c) { f64::NAN } else { stored * scale + offset }
        };
        if stride == SIZE && out_stride == 1 {
            // The usual case, in a form that the compiler turns into vector instructions.
            for (raw, slot) in bytes.as_chunks().0.iter().zip(out) {
                put(slot, unpack(parse(*raw)));
            }
        } else {
            let numbers = bytes.chunks(stride).filter_map(|chunk| chunk.first_chunk());
            for (raw, slot) in numbers.zip(out.iter_mut().step_by(out_stride)) {
                put(slot, unpack(parse(*raw)));
            }
        }
    }
}
